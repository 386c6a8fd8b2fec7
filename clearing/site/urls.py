from django.contrib import admin
from django.urls import include, path, re_path

from clearing.api.errors import no_such_route
from clearing.site.demo.tour import demo_urls
from clearing.site.healthz import healthz
from clearing.site.metrics import metrics

admin.autodiscover()

urlpatterns = [
    path("admin/", admin.site.urls),
    path("api/v1/", include("clearing.api.urls")),
    re_path(r"^api/", no_such_route, name="no_such_api_route"),
    path("healthz", healthz, name="healthz"),
    path("metrics", metrics, name="metrics"),
    *demo_urls(),
    path("", include("clearing.portal.urls")),
]
