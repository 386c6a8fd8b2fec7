from typing import Any

from django import template
from django.forms import BaseForm
from django.template.loader import render_to_string

register = template.Library()


@register.simple_tag
def error_summary(form: Any) -> str:
    """Lists a form's errors, with links to its fields, which lose their own claim to the focus."""
    if not isinstance(form, BaseForm) or not form.errors:
        return ""
    vars(form)["has_error_summary"] = True
    for field in form.fields.values():
        field.widget.attrs.pop("autofocus", None)
    return render_to_string("forms/error_summary.html", {"form": form})
