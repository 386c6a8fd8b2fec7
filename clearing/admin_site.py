from django.contrib import admin


class MinistrySite(admin.AdminSite):
    site_header = "Clearing"
