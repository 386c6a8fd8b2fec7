from django.urls import path

from clearing.portal.company import overview

urlpatterns = [path("c/<str:tax_id>/", overview.overview, name="overview")]
