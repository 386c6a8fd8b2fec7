from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class InvoicesConfig(AppConfig):
    name = "invoices"
    verbose_name = _("Invoices")

    def ready(self) -> None:
        from invoices.imports.catching_up import catch_up_on
        from invoices.signals import about_to_change

        about_to_change.connect(catch_up_on)
