from django.urls import include, path

app_name = "portal"
urlpatterns = [
    path("", include(f"clearing.portal.{part}.urls"))
    for part in ("account", "company", "invoices", "documents", "security", "signing", "help")
]
