from django.contrib.admin import apps


class MinistryAdminConfig(apps.AdminConfig):
    default = False
    default_site = "clearing.admin_site.MinistrySite"
