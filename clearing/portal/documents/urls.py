from django.urls import path

from clearing.portal.documents import verify

urlpatterns = [path("verify/", verify.verify, name="verify")]
