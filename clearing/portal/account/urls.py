from django.contrib.auth.views import LogoutView
from django.urls import path

from clearing.portal.account import entrance, mandates

urlpatterns = [
    path("", entrance.home, name="home"),
    path("language/", entrance.language, name="language"),
    path("account/sign-in/", entrance.SignIn.as_view(), name="login"),
    path("account/sign-out/", LogoutView.as_view(), name="logout"),
    path("account/companies/", mandates.companies, name="companies"),
]
