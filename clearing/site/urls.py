from django.contrib import admin
from django.urls import include, path

from clearing.site.healthz import healthz

urlpatterns = [
    path("admin/", admin.site.urls),
    path("healthz", healthz, name="healthz"),
    path("i18n/", include("django.conf.urls.i18n")),
    path("", include("clearing.portal.urls")),
]
