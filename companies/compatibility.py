"""Keeps the import paths of earlier releases working. The project itself uses only the new ones.

Each app's `__init__` calls `install`, so the old paths work whichever app a program imports first.
"""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

# Old path: new path. Both give the same module object.
MOVED_MODULES = {
    "clearing.api.tokens": "clearing.security.tokens",
    "clearing.approvals": "clearing.circuits.approvals",
    "clearing.comparisons": "clearing.plans.comparisons",
    "clearing.consents": "clearing.circuits.consents",
    "clearing.ending": "clearing.circuits.ending",
    "clearing.exclusions": "clearing.debts.exclusions",
    "clearing.failures": "clearing.admin.failures",
    "clearing.groups": "clearing.security.groups",
    "clearing.health": "clearing.jobs.health",
    "clearing.job_kinds": "clearing.jobs.kinds",
    "clearing.member_view": "clearing.circuits.member_view",
    "clearing.notices": "clearing.messaging.notices",
    "clearing.orders": "clearing.circuits.orders",
    "clearing.planning": "clearing.plans.planning",
    "clearing.positions": "clearing.debts.positions",
    "clearing.proposals": "clearing.circuits.proposals",
    "clearing.publishing": "clearing.plans.publishing",
    "clearing.refusals": "clearing.circuits.refusals",
    "clearing.reversal": "clearing.circuits.reversal",
    "clearing.ring_drawing": "clearing.circuits.ring_drawing",
    "clearing.round_options": "clearing.rounds.options",
    "clearing.schedules": "clearing.rounds.schedules",
    "clearing.settlement": "clearing.circuits.settlement",
    "clearing.simulation": "clearing.offers.simulation",
    "clearing.terms": "clearing.circuits.terms",
    "clearing.verification": "clearing.circuits.verification",
    "companies.admin.companies": "clearing.admin.companies",
    "companies.admin.importing": "clearing.admin.company_import",
    "companies.bulk": "companies.db.bulk",
    "companies.exporting": "companies.tables.exporting",
    "companies.guards": "companies.db.guards",
    "companies.locking": "companies.db.locking",
    "companies.spreadsheets": "companies.tables.spreadsheets",
    "invoices.admin.imports": "clearing.admin.imports",
    "invoices.imports.actions": "clearing.uploads.actions",
    "invoices.imports.forms": "clearing.uploads.forms",
    "invoices.imports.pages": "clearing.uploads.pages",
    "invoices.readers.amounts": "invoices.readers.values.amounts",
    "invoices.readers.archives": "invoices.readers.formats.archives",
    "invoices.readers.balances": "invoices.readers.lists.balances",
    "invoices.readers.cells": "invoices.readers.lists.cells",
    "invoices.readers.columns": "invoices.readers.lists.columns",
    "invoices.readers.conventions": "invoices.readers.lists.conventions",
    "invoices.readers.currencies": "invoices.readers.values.currencies",
    "invoices.readers.dates": "invoices.readers.values.dates",
    "invoices.readers.delimited": "invoices.readers.formats.delimited",
    "invoices.readers.filler": "invoices.readers.lists.other_rows",
    "invoices.readers.headers": "invoices.readers.values.headers",
    "invoices.readers.invoice_numbers": "invoices.readers.values.invoice_numbers",
    "invoices.readers.layouts": "invoices.readers.lists.layouts",
    "invoices.readers.ownership": "invoices.readers.lists.ownership",
    "invoices.readers.parties": "invoices.readers.values.parties",
    "invoices.readers.rows": "invoices.readers.lists.rows",
    "invoices.readers.statuses": "invoices.readers.values.statuses",
    "invoices.readers.text": "invoices.readers.values.text",
    "invoices.readers.text_encoding": "invoices.readers.formats.text_encoding",
    "invoices.readers.ubl": "invoices.readers.formats.ubl",
    "invoices.readers.workbook_process": "invoices.readers.formats.workbook_process",
    "invoices.readers.workbooks": "invoices.readers.formats.workbooks",
}

# Module, by its present path: {a name that it once had: the dotted path of that thing now}.
MOVED_NAMES = {
    "clearing.admin.circuits": {"ReversalAdmin": "clearing.admin.reversals.ReversalAdmin"},
    "clearing.admin.front_page": {"Queue": "clearing.admin.queues.Queue"},
    "clearing.api.endpoints.reporting": {"narrowed": "invoices.filters.narrowed"},
    "clearing.apps": {"OWN_APPS": "clearing.OWN_APPS"},
    "clearing.circuits.approvals": {
        "SEAT_COLUMNS": "clearing.circuits.approvals.MEMBER_LEG_COLUMNS",
        "Seat": "clearing.circuits.approvals.MemberLeg",
    },
    "clearing.circuits.member_view": {"Line": "clearing.circuits.member_view.InvoiceLine"},
    "clearing.circuits.terms": {"Line": "clearing.circuits.terms.ReservedLine"},
    "clearing.debts": {"Stock": "clearing.debts.FreeDebts"},
    "clearing.documents.order_pdf": {"file_name": "clearing.documents.lookup.file_name"},
    "clearing.jobs": {"logger": "clearing.jobs.queue.logger"},
    "clearing.tasks": {
        "check_import": "clearing.uploads.work.check_import",
        "save_import": "clearing.uploads.work.save_import",
    },
    "companies.admin": {"companies": "clearing.admin.companies"},
    "companies.admin.audit_wording": {"details": "companies.admin.audit_details.details"},
    "invoices.admin": {"imports": "clearing.admin.imports"},
    "invoices.imports.tables": {"Line": "invoices.imports.tables.OutcomeLine"},
    "invoices.readers.lists.other_rows": {"Filler": "invoices.readers.lists.other_rows.OtherRows"},
}


class _Finder(MetaPathFinder):
    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        if name in MOVED_MODULES:
            return ModuleSpec(name, _Redirect())
        if name in MOVED_NAMES and (spec := PathFinder.find_spec(name, path)):
            spec.loader = _WithOldNames(name, str(spec.origin))
            return spec
        return None


class _Redirect(Loader):
    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED_MODULES[module.__name__])


class _WithOldNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = partial(_moved_name, module.__name__)
        super().exec_module(module)


def _moved_name(module: str, name: str) -> Any:
    if name not in MOVED_NAMES[module]:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    home, _dot, new_name = MOVED_NAMES[module][name].rpartition(".")
    return getattr(import_module(home), new_name)


def install() -> None:
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())
