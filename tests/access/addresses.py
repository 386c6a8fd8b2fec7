"""Every route of the site, and a real request for each."""

import re
from datetime import time
from typing import NamedTuple

from django.apps import apps
from django.contrib.auth.models import Group
from django.contrib.auth.tokens import default_token_generator
from django.contrib.contenttypes.models import ContentType
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import get_resolver
from django.utils.http import urlsafe_base64_encode
from django.utils.regex_helper import normalize

from clearing import jobs
from clearing.api.schema import openapi
from clearing.circuits.reversal import request_reversal
from clearing.legal.texts import accept_terms
from clearing.maps.of_rounds import DRAW, request_map
from clearing.models import ApiToken, Comparison, Job
from clearing.rounds.options import RoundOptions
from clearing.rounds.schedules import save_schedule
from clearing.security.tokens import issue_token
from companies.accounts import request_email_change, sign_up_token
from companies.invitations import invite
from companies.mandates import request_mandate
from companies.models import Role, StoredFile
from tests import books
from tests.clearing.full_books import QUICK_BACKENDS, api_example

_ADMIN_DATA = {
    "admin:clearing_comparison_table": {"currency": "RON"},
    "admin:invoices_import_change": {"do": "discard"},
}


class Route(NamedTuple):
    name: str
    template: str  # with %(name)s for each part

    @property
    def parts(self):
        return re.findall(r"%\((\w+)\)s", self.template)

    @property
    def is_api(self):
        return self.template.startswith("/api/v1/") and self.name not in ("api:schema", "api:docs")


def all_routes(resolver=None, prefix="/", namespace=""):
    for entry in (resolver or get_resolver()).url_patterns:
        template = prefix + normalize(entry.pattern.regex.pattern)[0][0]
        if hasattr(entry, "url_patterns"):
            yield from all_routes(entry, template, f"{entry.namespace}:" if entry.namespace else namespace)
        else:
            view = getattr(entry.callback, "view_class", entry.callback)
            yield Route(namespace + (entry.name or view.__name__), template)


class Requests:
    """Gives the parts of a route's address, and what to send to it, for one company's records."""

    def __init__(self, full, people):
        self.full, own = full, full.own
        applicant = books.make_user("applicant@company.example")
        issue_token(people["auditor"], None, Role.VIEWER, "Reports", 30)
        self.ministry_token = ApiToken.objects.latest("pk")
        self.reset = {
            "uidb64": urlsafe_base64_encode(str(applicant.pk).encode()),
            "token": default_token_generator.make_token(applicant),
        }
        self.invitation = invite(own.company.approver, own.company, "guest@company.example", Role.VIEWER)[1]
        self.new_address = {
            each.company.pk: request_email_change(each.company.approver, "moved@company.example")[1]
            for each in (own, full.foreign)
        }
        papers = StoredFile.pack("papers.pdf", b"%PDF-1.4")
        other_supervisor = books.make_staff("supervisor", "second@ministry.example")
        compared = {"RON": dict.fromkeys(["circuits", "as_settled", "reordered", "computed"], 1)}
        daily = {"name": "Daily", "frequency": "daily", "time": time(6)}
        request_map(people["auditor"], full.plan)
        jobs.run_due(DRAW)
        self.admin_rows = {
            "clearing_comparison": Comparison.objects.create(
                round=own.settled.round, state="done", results=compared
            ),
            "clearing_roundschedule": save_schedule(
                people["operator"], None, RoundOptions(**QUICK_BACKENDS), **daily
            ),
            "auth_group": Group.objects.create(name="clerks"),
            "companies_user": applicant,
            "clearing_termsacceptance": accept_terms(applicant, 1),
            "companies_mandate": request_mandate(applicant, own.company.tax_id, own.company.name, papers),
            "invoices_import": own.batch,
            "invoices_import_change": books.upload("debtor,creditor,number,issue_date,amount"),
            "invoices_invoice": own.invoice,
            "invoices_ledgerentry": own.payment,
            "clearing_circuit": own.circuit,
            "clearing_circuit_minutes": own.settled,
            "clearing_circuit_cancellation": own.void_order.leg.circuit,
            "clearing_order_cancellation": own.void_order,
            "clearing_circuit_reverse": own.settled,
            "clearing_round": own.circuit.round,
            "clearing_round_statement": own.settled.round,
            "clearing_reversal": request_reversal(other_supervisor, full.foreign.settled, "A mistake"),
            "clearing_job": Job.objects.create(kind="send_mail", state=Job.State.FAILED),
            **{
                f"clearing_round_{page}": full.plan
                for page in ("trial", "discard", "publish", "publish_part")
            },
        }

    def to(self, route, method, records):
        if route.is_api:
            parts, data = self._api(route, method, records)
        elif route.name.startswith("admin:"):
            parts = self._admin(route, records)
            data = _ADMIN_DATA.get(route.name, {})
        else:
            parts, data = self._portal(route, records)
        return {name: parts[name] for name in route.parts}, data

    def _api(self, route, method, records):
        path = re.sub(r"%\((\w+)\)s", r"{\1}", route.template)
        operation = openapi()["paths"][path].get(method, {}).get("operationId")
        if operation == "start_import":
            return {}, {"files": SimpleUploadedFile("list.csv", b"a,b")}
        parts, data = api_example(operation, path, records, self.full.plan)
        return parts, {"file": SimpleUploadedFile("signed.pdf", data["file"])} if "file" in data else data

    def _portal(self, route, r):
        name = route.name.removeprefix("portal:")
        rows = {
            "circuit": r.circuit,
            "offer": r.settled.round if name == "offer_statement" else r.circuit.round,
            "proposal": r.proposal,
            "team": r.mandate,
            "invitation": r.invitation,
            "consent": r.consent,
            "invoice": r.invoice,
            "payment": r.invoice,
            "credit": r.credit_note,
            "import": r.batch,
            "form": r.signed_form,
            "token": r.token,
            "ministry": self.ministry_token,
            "message": r.message,
            "mandate": r.company.approver.mandates.get(),
        }
        parts = {
            "tax_id": r.company.tax_id,
            "partner_tax_id": r.partner.tax_id,
            "pk": getattr(rows.get(name.partition("_")[0]), "pk", None),
            "entry": r.payment.pk,
            "file": r.file.pk,
            "number": (r.void_order if name == "cancellation_pdf" else r.order).number,
            "source": r.settled.round_id,
            "extension": "csv",
            "topic": "booking",
            "token": self.invitation if name == "invitation" else sign_up_token("new@company.example"),
        }
        if name == "email_change_finish":
            parts["token"] = self.new_address[r.company.pk]
        forms = {
            "invoices_change": {"do": "exclude", "ids": r.invoice.pk},
            "reconcile": {"do": "agree", "ids": r.invoice.pk},
            "credit_assign": {"invoice": r.invoice.pk},
            "import": {"do": "discard"},
            "orders_booked": {"through": r.order.number},
            "partner_netting": {"netting": "out"},
        }
        return parts | (self.reset if name == "password_reset_finish" else {}), forms.get(name, {})

    def _admin(self, route, r):
        parts = {"app_label": "clearing", "url": "no/such/page/", "extension": "csv", "file": r.file.pk}
        parts |= {"name": "months" if route.name == "admin:report_export" else "withdraw"}
        parts |= {"position": 0, "company_id": r.company.pk}
        if "content_type_id" in route.parts:
            return {
                "content_type_id": ContentType.objects.get_for_model(r.invoice).pk,
                "object_id": r.invoice.pk,
            }
        if route.name.startswith(("admin:debt_map", "admin:prospects")):
            return {"pk": (self.full.plan if "map" in route.name else r.company).pk}
        if {"pk", "object_id"} & set(route.parts):
            app, model = route.template.split("/")[2:4]
            row = self.admin_rows.get(route.name.removeprefix("admin:")) or self.admin_rows.get(
                f"{app}_{model}"
            )
            parts["pk"] = parts["object_id"] = (row or apps.get_model(app, model).objects.earliest("pk")).pk
        return parts
