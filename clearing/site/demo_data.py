"""The demo's half a year of history, made by the product's own functions, and the work that it leaves."""

import csv
import io
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta, tzinfo
from itertools import count
from pathlib import Path
from typing import Any
from unittest import mock

from django.contrib.auth.hashers import make_password
from django.contrib.auth.models import Group
from django.utils import timezone

from clearing import jobs
from clearing.circuits.drafts import deadline_after, propose, store_drafts
from clearing.documents.booking import mark_booked
from clearing.legal.texts import accept_terms, text_in_force
from clearing.maps import of_rounds
from clearing.messaging.digests import gather_notices
from clearing.models import Circuit, LegalText, Mail, Message, Notice, Replacements, Round
from clearing.offers.simulation import simulate_answers
from clearing.plans.comparisons import start_comparison
from clearing.prospects import ranking
from clearing.rounds import start_round
from clearing.rounds.options import RoundOptions
from clearing.site.demo.economy import MONTHS, Economy, Row, login_of
from clearing.uploads.actions import confirm_import, start_import
from companies.db.locking import changing_books
from companies.mandates import grant_mandate, request_mandate
from companies.models import Company, Role, StoredFile, User
from companies.permissions import SYSTEM
from invoices.models import Invoice
from invoices.money import plain
from invoices.payments import record_payment
from invoices.readers import InvoiceRecord
from invoices.reporting import report_invoice
from invoices.standing import confirm_invoices, dispute_invoices

PASSWORD = "clearing-demo"
ADMINISTRATOR = "admin@demo.example"
STAFF = ("operator", "supervisor", "auditor")

_INVOICES_PER_MONTH, _INVOICES_IN_REVIEW = 330, 900
_MAX_LENGTH = 5  # in the published rounds, which keeps the history quick to make
_DAYS_TO_ANSWER = 60  # long, so that a demo that is resumed still has its offer
# The paper's example: each of the first three companies owes the next.
_EXAMPLE_DEBTS = (32_000_00, 23_000_00, 25_000_00)


def populate() -> None:
    numbers, password = count(1), make_password(PASSWORD)
    with _days_ago(MONTHS * 30), changing_books():
        administrator, economy = _staff(password), Economy()
        _join(economy, MONTHS, password)
    alfa = economy.ring[0]  # the company that a visitor enters as
    accept_terms(User.objects.get(email=login_of(alfa.tax_id)), text_in_force(LegalText.Kind.TERMS).version)
    silent = [company.tax_id for company in economy.silent]

    def trade_and_plan(invoices: int = _INVOICES_PER_MONTH, **options: Any) -> Round:
        _import(administrator, economy.invoices(invoices, timezone.localdate()), numbers)
        round_ = start_round(administrator, RoundOptions(**options))
        jobs.run_due("compute_round", "publish_round")
        return round_

    for months_ago in range(MONTHS - 1, 0, -1):
        with _days_ago(months_ago * 30):
            _join(economy, months_ago, password)
            last_closed = trade_and_plan(max_length=_MAX_LENGTH, publish=True)
            simulate_answers(0.98, months_ago, silent=silent, replacements=Replacements.ANY, deadline=True)
    start_comparison(administrator, last_closed)
    jobs.run_due("compare")
    mark_booked(SYSTEM, alfa, alfa.orders.latest("number").number)
    # Making up the demo's past has produced messages, which its users should not find waiting.
    for news in (Notice, Mail, Message):
        news.objects.all().delete()

    with _days_ago(2):
        trade_and_plan(max_length=_MAX_LENGTH, publish=True, approval_days=_DAYS_TO_ANSWER)
        _propose_the_example(administrator, economy.ring, numbers)
        simulate_answers(1, silent=[alfa.tax_id, *silent], replacements=Replacements.ANY)
    with _days_ago(1):
        _leave_work_to_do(economy)
    trade_and_plan(_INVOICES_IN_REVIEW, silent_last=False)
    of_rounds.keep_latest_ready()
    ranking.rank_after_rounds()
    jobs.run_due(of_rounds.DRAW, ranking.RANK)
    # Only the visitor gets this mail. That of all the others would bury it.
    Notice.objects.exclude(company=alfa).delete()
    gather_notices()


def welcome(address: str, folder: Path) -> str:
    circuit = Circuit.objects.filter(round=None).earliest("pk")
    members = [leg.debtor for leg in circuit.legs.select_related("debtor").order_by("position")]
    return "\n".join(
        [
            f"\nThe demo is at {address}/   Its first page lets you in with one click.\n",
            f"To sign in as somebody else, every password is: {PASSWORD}",
            f"Administrator, at {address}/admin/",
            f"  {ADMINISTRATOR}   (also {', '.join(f'{name}@' for name in STAFF)})",
            f"Members of circuit {circuit.pk} ({circuit.get_state_display().lower()}):",
            *(f"  {login_of(company.tax_id):<26}{company}" for company in members),
            "Any other company that has joined signs in likewise, with its tax id.\n",
            f"The data are in {folder}. Ctrl-C stops everything.",
        ]
    )


def _staff(password: str) -> User:
    """Returns the administrator."""
    for role in STAFF:
        user = _user(f"{role}@demo.example", f"Demo {role}", password, is_staff=True)
        user.groups.add(Group.objects.get(name=role))
    return _user(ADMINISTRATOR, "Demo administrator", password, is_staff=True, is_superuser=True)


def _user(email: str, name: str, password: str, **rights: bool) -> User:
    return User.objects.create(
        email=email, name=name, password=password, email_confirmed_at=timezone.now(), **rights
    )


@changing_books()
def _join(economy: Economy, months_ago: int, password: str) -> None:
    for number, company in enumerate(economy.companies, start=1):
        if economy.joined.get(company) == months_ago:
            user = _user(login_of(company.tax_id), f"Demo accountant {number}", password)
            grant_mandate(SYSTEM, user, company, Role.APPROVER)


def _propose_the_example(administrator: User, ring: list[Company], numbers: Iterator[int]) -> None:
    issued = timezone.localdate() - timedelta(20)
    debts = zip(ring, [*ring[1:], ring[0]], _EXAMPLE_DEBTS, strict=True)
    _import(administrator, [(*debt, issued) for debt in debts], numbers)
    with changing_books():
        drafts = store_drafts([([c.pk for c in ring], min(_EXAMPLE_DEBTS))], "RON", proposed_by=ring[0].pk)
        propose(drafts, deadline_after(_DAYS_TO_ANSWER))


def _leave_work_to_do(economy: Economy) -> None:
    """Invoices to confirm, a difference to reconcile, a dispute and a request for a mandate."""
    alfa, beta, gama = economy.ring
    _bill(beta, alfa, "BT 101", 4_760_00)
    dispute_invoices(SYSTEM, alfa, [_bill(gama, alfa, "GO 7", 4_760_00).pk], "The steel was never delivered.")
    # The customer has paid a part, which Alfa has not booked yet.
    customer = economy.companies[-1]
    bread = _bill(alfa, customer, "AB 214", 12_400_00)
    confirm_invoices(SYSTEM, customer, [bread.pk])
    record_payment(SYSTEM, customer, bread, 5_000_00, reference="OP 88")
    # Each of these has left unconfirmed an invoice from one of its own debtors, which would close a circuit.
    for company in economy.unconfirming:
        for claim in Invoice.objects.nettable().filter(creditor=company).order_by("-open_amount", "pk")[:2]:
            if claim.debtor.status == Company.Status.ACTIVE:
                _bill(claim.debtor, company, f"R {claim.pk}", claim.face)
    applicant = User.objects.get(email=login_of(beta.tax_id))
    paper = StoredFile.pack("power-of-attorney.txt", b"A fictional power of attorney, for the demo.")
    request_mandate(applicant, gama.tax_id, gama.name, paper)


def _bill(issuer: Company, customer: Company, number: str, face: int) -> Invoice:
    record = InvoiceRecord(
        file="",
        row=None,
        debtor=customer.tax_id,
        creditor=issuer.tax_id,
        debtor_name="",
        creditor_name="",
        number=number,
        issue_date=timezone.localdate() - timedelta(10),
        due_date=None,
        currency="RON",
        face=face,
    )
    return Invoice.objects.get(pk=report_invoice(SYSTEM, issuer, record).pk)


def _import(administrator: User, rows: list[Row], numbers: Iterator[int]) -> None:
    text = io.StringIO()
    sheet = csv.writer(text)
    sheet.writerow(["debtor", "creditor", "amount", "number", "issue_date", "due_date"])
    for debtor, creditor, amount, issued in rows:
        number = f"DEMO {next(numbers)}"
        sheet.writerow(
            [debtor.tax_id, creditor.tax_id, plain(amount), number, issued, issued + timedelta(30)]
        )
    file = (f"invoices-{timezone.localdate()}.csv", text.getvalue().encode())
    batch = start_import(administrator, None, [file], vouch=True)
    jobs.run_due("check_import")
    confirm_import(administrator, batch)
    jobs.run_due("save_import")


@contextmanager
def _days_ago(days: int) -> Iterator[None]:
    """Booked rows can never be backdated, so history is made by turning Django's clock back."""

    class Earlier(datetime):
        @classmethod
        def now(cls, tz: tzinfo | None = None) -> Any:
            return datetime.now(tz) - timedelta(days)

    with mock.patch.object(timezone, "datetime", Earlier):
        yield
