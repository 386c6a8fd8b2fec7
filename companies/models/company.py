from typing import Any, Self

from django.db import models
from django.db.models import Exists, OuterRef, Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop, pgettext_lazy

from companies.models.company_status import CompanyStatus
from companies.models.mandate import Mandate
from companies.search import fold
from companies.tax_ids import MAX_LENGTH, normalise_tax_id, validate_tax_id


class CompanyQuerySet(models.QuerySet["Company"]):
    def eligible(self) -> Self:
        """Those that may be in a circuit. An insolvent one needs its judicial administrator."""
        administrators = Mandate.objects.able_to_approve().filter(company=OuterRef("pk"))
        insolvent = Q(Exists(administrators), status=CompanyStatus.INSOLVENT)
        return self.filter(Q(status=CompanyStatus.ACTIVE) | insolvent)

    def open_to_new_circuits(self) -> Self:
        """The eligible, less those that the tax register has as ceased, whose open circuits stand."""
        return self.eligible().exclude(register_answer__keeps_out=True)

    def struck_off(self) -> Self:
        """Ceased according to the tax register, and waiting for the ministry to agree or to overrule it."""
        return self.filter(register_answer__keeps_out=True).exclude(status=CompanyStatus.DISSOLVED)

    def without_opening_date(self) -> Self:
        return self.filter(status=CompanyStatus.INSOLVENT, insolvency_date_assumed=True)

    def romanian(self) -> Self:
        """Any other tax id begins with its country's letters, which sort after the digits."""
        return self.filter(tax_id__lt="A")

    def search(self, text: str) -> Self:
        return self.filter(Q(search_name__contains=fold(text)) | Q(tax_id=normalise_tax_id(text)))


class Company(models.Model):
    Status = CompanyStatus
    NAME_LENGTH = 200
    ADDRESS_LENGTH = 300
    REGISTER_NUMBER_LENGTH = 40
    # From the tax register, the company import or the admin. An empty text or None means not known.
    DETAILS = ("address", "register_number", "state_owned", "cash_basis_vat")

    tax_id = models.CharField(_("tax id"), max_length=MAX_LENGTH, unique=True, validators=[validate_tax_id])
    name = models.CharField(pgettext_lazy("company", "name"), max_length=NAME_LENGTH, blank=True)
    # True while the name is only what a partner's file called the company.
    name_is_hearsay = models.BooleanField(editable=False, default=False)
    search_name = models.TextField(editable=False, default="")
    status = models.CharField(_("status"), max_length=12, choices=Status, default=Status.UNCLAIMED)
    status_reason = models.TextField(_("reason for the status"), blank=True)
    # The day the insolvency opened. If nobody gave it, it is assumed to be the day the status was set.
    insolvent_since = models.DateField(_("opening date of the insolvency"), null=True, blank=True)
    insolvency_date_assumed = models.BooleanField(editable=False, default=False)
    address = models.CharField(_("address"), max_length=ADDRESS_LENGTH, blank=True, default="")
    register_number = models.CharField(
        _("trade-register number"), max_length=REGISTER_NUMBER_LENGTH, blank=True, default=""
    )
    state_owned = models.BooleanField(_("state capital"), null=True, blank=True)
    cash_basis_vat = models.BooleanField(_("cash-basis VAT"), null=True, blank=True)
    created_at = models.DateTimeField(_("created"), default=timezone.now)

    objects = CompanyQuerySet.as_manager()

    class Meta:
        verbose_name = _("company")
        verbose_name_plural = _("companies")
        permissions = [
            ("set_company_status", gettext_noop("Can vouch for, suspend or exclude a company")),
            ("import_companies", gettext_noop("Can import companies")),
            ("export_data", gettext_noop("Can export what they may view")),
        ]
        indexes = [
            models.Index(
                name="company_insolvent",
                fields=["insolvent_since"],
                condition=Q(status=CompanyStatus.INSOLVENT),
            )
        ]
        constraints = [
            models.CheckConstraint(name="company_status", condition=Q(status__in=CompanyStatus.values))
        ]

    def __str__(self) -> str:
        return self.name or self.tax_id

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.clean()
        validate_tax_id(self.tax_id)
        super().save(*args, **kwargs)

    @property
    def is_romanian(self) -> bool:
        return self.tax_id.isdigit()

    def clean(self) -> None:
        self.tax_id = normalise_tax_id(self.tax_id)
        self.search_name = fold(self.name)
