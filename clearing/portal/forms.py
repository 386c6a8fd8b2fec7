from django.forms.renderers import TemplatesSetting


class Renderer(TemplatesSetting):
    """`{{ form }}` gives each field its label, hint and errors in one layout."""

    form_template_name = "forms/form.html"
    field_template_name = "forms/field.html"
