"""The companies' most frequent changes, as requests to the API. Each has the name of its function."""

from typing import Any, NamedTuple

from companies.models import Company, User
from invoices.models import Import
from invoices.money import plain
from invoices.readers import InvoiceRecord


class ApiRequest(NamedTuple):
    company: Company
    route: str
    body: dict[str, Any]


def as_api_request(name: str, arguments: tuple, keywords: dict[str, Any]) -> ApiRequest | None:
    """None for the other changes, and for the ministry's."""
    if name not in _REQUESTS or not isinstance(arguments[0], User) or arguments[0].is_staff:
        return None
    return _REQUESTS[name](*arguments[1:], **keywords)


def report_invoice(company: Company, record: InvoiceRecord) -> ApiRequest:
    side, partner = (
        ("payable", record.creditor) if record.debtor == company.tax_id else ("receivable", record.debtor)
    )
    body = {"side": side, "partner": partner, "number": record.number, "face_value": plain(record.face)}
    dates = {"issue_date": record.issue_date, "due_date": record.due_date}
    return ApiRequest(company, "invoices/", body | {name: day for name, day in dates.items() if day})


def confirm_invoices(company: Company, ids: list[int], seen: dict[int, int]) -> ApiRequest:
    amounts = [{"invoice": pk, "amount": plain(amount)} for pk, amount in seen.items()]
    return ApiRequest(company, "invoices/confirm/", {"invoices": ids, "seen": amounts})


def dispute_invoices(company: Company, ids: list[int], reason: str) -> ApiRequest:
    return ApiRequest(company, "invoices/dispute/", {"invoices": ids, "reason": reason})


def confirm_import(batch: Import, valid_only: bool) -> ApiRequest:
    return ApiRequest(batch.company, f"imports/{batch.pk}/confirm/", {"valid_only": valid_only})


def undo_import(batch: Import) -> ApiRequest:
    return ApiRequest(batch.company, f"imports/{batch.pk}/undo/", {})


def accept_circuit(company: Company, circuit: int) -> ApiRequest:
    return ApiRequest(company, f"circuits/{circuit}/accept/", {})


def withdraw_acceptance(company: Company, circuit: int) -> ApiRequest:
    return ApiRequest(company, f"circuits/{circuit}/withdraw/", {})


def refuse_circuit(company: Company, circuit: int) -> ApiRequest:
    return ApiRequest(company, f"circuits/{circuit}/refuse/", {})


_REQUESTS = {
    function.__name__: function
    for function in (
        *(report_invoice, confirm_invoices, dispute_invoices, confirm_import, undo_import),
        *(accept_circuit, withdraw_acceptance, refuse_circuit),
    )
}
