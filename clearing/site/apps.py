from django.contrib.admin import apps


class MinistryAdminConfig(apps.SimpleAdminConfig):
    """Its pages are loaded with the URLs, which spares every command and worker half its start."""

    default = False
    default_site = "clearing.admin_site.MinistrySite"
