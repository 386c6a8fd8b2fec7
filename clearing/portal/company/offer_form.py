"""The form of an offer's page: the answer, and which part of the offer is shown."""

import re
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from clearing.converters import ROW_ID
from clearing.models import Replacements
from clearing.offers.content import LeftOut

_IDS = re.compile(f"{ROW_ID}(,{ROW_ID})*")


class IdsField(forms.Field):
    """Ids from tick boxes, and from a hidden field that joins those of other pages with commas."""

    widget = forms.MultipleHiddenInput

    def to_python(self, values: Any) -> frozenset[int]:
        if not all(_IDS.fullmatch(value) for value in values or ()):
            raise forms.ValidationError("Not a list of ids.")
        return frozenset(int(pk) for value in values or () for pk in value.split(","))


class OfferForm(forms.Form):
    """Only a tampered request is invalid. What an answer must say is for `answer_offer` to judge."""

    ACCEPT, REFUSE = "accept", "refuse"
    INVOICES, CIRCUITS = "invoices", "circuits"

    do = forms.ChoiceField(choices=[(ACCEPT, ACCEPT), (REFUSE, REFUSE)], required=False)
    digest = forms.CharField(widget=forms.HiddenInput, required=False, max_length=64)
    replacements = forms.ChoiceField(label=_("Replacements"), choices=Replacements.choices, required=False)
    partners = IdsField(required=False)
    invoices = IdsField(required=False)
    circuits = IdsField(required=False)
    q = forms.CharField(required=False, max_length=200)
    # "view:page". A button's value comes after the hidden field's, and the last one counts.
    show = forms.RegexField(f"^({INVOICES}|{CIRCUITS}):[0-9]{{1,9}}$", required=False)

    def left_out(self) -> LeftOut:
        return LeftOut(**{kind: self.cleaned_data[kind] for kind in LeftOut._fields})

    def view(self) -> str:
        return str(self.cleaned_data["show"].partition(":")[0] or self.INVOICES)

    def page_number(self) -> int:
        return int(self.cleaned_data["show"].partition(":")[2] or 1)

    def carried(self, on_page: LeftOut) -> list[tuple[str, str]]:
        """The hidden fields for what is left out but has no tick box on this page."""
        elsewhere = {kind: self.cleaned_data[kind] - getattr(on_page, kind) for kind in LeftOut._fields}
        return [(kind, ",".join(map(str, sorted(ids)))) for kind, ids in elsewhere.items() if ids]
