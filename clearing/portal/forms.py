from collections.abc import Iterator
from contextlib import contextmanager

from django.forms import BaseForm
from django.forms.renderers import TemplatesSetting

from companies.errors import RuleError


class Renderer(TemplatesSetting):
    """`{{ form }}` gives each field its label, hint and errors in one layout."""

    form_template_name = "forms/form.html"
    field_template_name = "forms/field.html"


@contextmanager
def refusals_shown_on(form: BaseForm, **field_by_code: str) -> Iterator[None]:
    """Put a RuleError beside the field that its code names, or else above the form."""
    try:
        yield
    except RuleError as refusal:
        field = field_by_code.get(refusal.code, refusal.code)
        form.add_error(field if field in form.fields else None, str(refusal))
