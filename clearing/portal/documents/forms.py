from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from invoices.fields import DayField


class PeriodForm(forms.Form):
    start = DayField(label=_("From"), required=False)
    end = DayField(label=_("Until"), required=False)

    def clean(self) -> dict[str, Any]:
        start, end = self.cleaned_data.get("start"), self.cleaned_data.get("end")
        if start and end and end < start:
            self.add_error("end", _("The last day must not be before the first."))
        return self.cleaned_data


class PartnerSearch(forms.Form):
    partner = forms.CharField(label=_("Partner's name or tax id"), required=False, max_length=200)


class OrderFilter(PartnerSearch, PeriodForm):
    field_order = ["partner", "number", "round", "start", "end", "state"]

    number = forms.RegexField(
        r"^\D*[0-9]{1,15}$",
        label=_("Order number"),
        required=False,
        strip=True,
        max_length=40,
        widget=forms.TextInput(attrs={"class": "short", "size": 10}),
        error_messages={"invalid": _("Enter the number as it is printed on the order.")},
    )
    round = forms.IntegerField(
        label=_("Round"),
        required=False,
        min_value=1,
        max_value=10**15,
        widget=forms.TextInput(attrs={"class": "short", "size": 5, "inputmode": "numeric"}),
    )
    state = forms.ChoiceField(
        label=_("State"), required=False, choices=[("", _("All")), ("valid", _("Valid")), ("void", _("Void"))]
    )

    def clean_number(self) -> int | None:
        digits = "".join(c for c in self.cleaned_data["number"] if c in "0123456789")
        return int(digits) if digits else None
