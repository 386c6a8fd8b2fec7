from django.apps import AppConfig
from django.db.models.signals import post_migrate
from django.urls import register_converter
from django.utils.translation import gettext_lazy as _


class ClearingConfig(AppConfig):
    name = "clearing"
    verbose_name = _("Clearing")

    def ready(self) -> None:
        from clearing import receivers, tasks
        from clearing.converters import RowId
        from clearing.jobs import timings
        from clearing.messaging import receivers as messaging_receivers
        from clearing.security import groups
        from companies.db.locking import hold_observers

        register_converter(RowId, "row")
        hold_observers.append(timings.observe_hold)
        receivers.connect()
        messaging_receivers.connect()
        post_migrate.connect(groups.install_groups, sender=self)
        post_migrate.connect(tasks.install_schedule, sender=self)
