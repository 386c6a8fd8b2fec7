from django.apps import AppConfig
from django.contrib.admin import apps
from django.db.backends.signals import connection_created


class MinistryAdminConfig(apps.SimpleAdminConfig):
    """Its pages are loaded with the URLs, which spares every command and worker half its start."""

    default = False
    default_site = "clearing.admin_site.MinistrySite"


class SiteConfig(AppConfig):
    name = "clearing.site"

    def ready(self) -> None:
        from clearing.site.database import tune_session

        connection_created.connect(tune_session)
