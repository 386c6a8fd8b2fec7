from django.apps import AppConfig
from django.db.models.signals import post_migrate
from django.utils.translation import gettext_lazy as _

OWN_APPS = ("companies", "invoices", "clearing")


class ClearingConfig(AppConfig):
    name = "clearing"
    verbose_name = _("Clearing")

    def ready(self) -> None:
        from clearing import groups, receivers, tasks
        from clearing.messaging import receivers as messaging_receivers

        receivers.connect()
        messaging_receivers.connect()
        post_migrate.connect(groups.install_groups, sender=self)
        post_migrate.connect(tasks.install_schedule, sender=self)
