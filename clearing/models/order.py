from typing import NotRequired, TypedDict

from django.db import models
from django.utils.translation import gettext_lazy as _

from clearing.models.circuit import Circuit, Leg
from companies.models import AppendOnly, Company


class Party(TypedDict):
    tax_id: str
    name: str


class Particulars(TypedDict):
    """Of a party, as far as they were known."""

    address: str
    register_number: str
    cash_basis_vat: bool


class Capacity(models.TextChoices):
    """In which a person approved for the holder."""

    APPROVER = "approver", _("Approver, under a mandate for the holder")
    JUDICIAL_ADMINISTRATOR = "judicial_administrator", _("Judicial administrator")
    MINISTRY = "ministry", _("Official of the ministry, recording the holder's written answer")


class AnnexLine(TypedDict):
    number: str
    issue_date: str
    face: int
    amount: int


class SignedForm(TypedDict):
    number: int
    sha256: str


class OrderContent(TypedDict):
    """All that an order says, frozen at settlement. Dates are ISO, amounts minor units."""

    issuer: str
    circuit: int
    minutes_number: int
    length: int
    currency: str
    amount: int
    holder: Party
    creditor: Party  # whom the holder owes
    debtor: Party  # who owes the holder
    payables: list[AnnexLine]
    receivables: list[AnnexLine]
    approved_by: str
    approved_at: str
    channel: str
    countersigned_by: str  # empty when countersigned automatically
    # Orders of the first release have none of the keys below.
    legal_basis: NotRequired[str]
    issuer_tax_id: NotRequired[str]
    issuer_address: NotRequired[str]
    particulars: NotRequired[dict[str, Particulars]]  # of the "holder", the "creditor" and the "debtor"
    amount_in_words: NotRequired[dict[str, str]]  # by language
    payables_left: NotRequired[list[int]]  # what stayed open on each invoice of `payables`
    receivables_left: NotRequired[list[int]]
    capacity: NotRequired[str]  # a Capacity, or empty if no person approved
    insolvent_since: NotRequired[str]  # empty unless the holder was insolvent
    signed_form: NotRequired[SignedForm]  # not stored: added from the approval when the order is signed


class Order(AppendOnly):
    """A member's set-off order. It is void when its circuit has been reversed."""

    leg = models.OneToOneField(Leg, models.PROTECT, related_name="order")
    company = models.ForeignKey(Company, models.PROTECT, related_name="orders", verbose_name=_("holder"))
    series = models.CharField(_("series"), max_length=10)
    number = models.BigIntegerField(_("number"), unique=True)
    date = models.DateField(_("date"), db_index=True)
    # Random, so that only a holder of the document can look it up.
    code = models.CharField(_("verification code"), max_length=20, unique=True)
    content = models.JSONField()  # an OrderContent

    class Meta:
        verbose_name = _("order")
        verbose_name_plural = _("orders")
        default_permissions = ["view"]

    def __str__(self) -> str:
        return f"{self.series} {self.number:07}"

    @property
    def is_void(self) -> bool:
        return self.leg.circuit.state == Circuit.State.REVERSED

    @property
    def voucher_content(self) -> OrderContent | None:
        """The content, if it has the keys that orders of the first release lack."""
        return self.content if "particulars" in self.content else None


class BookingMark(models.Model):
    """Up to which of its orders a company says that it has booked them. It changes no amount."""

    company = models.OneToOneField(Company, models.PROTECT, related_name="+")
    through = models.BigIntegerField()  # an order's number

    class Meta:
        default_permissions = []

    def __str__(self) -> str:
        return f"{self.company} ≤ {self.through}"
