from django.apps import AppConfig
from django.db.backends.signals import connection_created
from django.db.models.signals import post_migrate, pre_migrate
from django.utils.translation import gettext_lazy as _


class CompaniesConfig(AppConfig):
    name = "companies"
    verbose_name = _("Companies")

    def ready(self) -> None:
        from companies.db.column_limits import install_limits, remove_limits
        from companies.db.guards import install_guards
        from companies.db.stored_days import remember_days
        from companies.db.waiting import show_when_waiting

        connection_created.connect(remember_days)
        connection_created.connect(show_when_waiting)
        pre_migrate.connect(remove_limits, sender=self)
        post_migrate.connect(install_guards, sender=self)
        post_migrate.connect(install_limits, sender=self)
