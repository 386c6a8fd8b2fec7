from django.contrib.auth.views import LogoutView
from django.urls import path

from clearing.portal.account import entrance, inbox, joining, legal, mandates, passwords, profile

urlpatterns = [
    path("", entrance.home, name="home"),
    path("language/", entrance.language, name="language"),
    path("account/", profile.profile, name="profile"),
    path("account/e-mail/", profile.email_change, name="email_change"),
    path("account/e-mail/<str:token>/", profile.email_change_finish, name="email_change_finish"),
    path("account/sign-in/", entrance.SignIn.as_view(), name="login"),
    path("account/sign-out/", LogoutView.as_view(), name="logout"),
    path("account/sign-up/", joining.ask_for_link, {"page": "sign_up"}, name="sign_up"),
    path("account/sign-up/<str:token>/", joining.sign_up_finish, name="sign_up_finish"),
    path("account/link-sent/", joining.link_sent, name="link_sent"),
    path("account/invitation/<str:token>/", joining.invitation, name="invitation"),
    path("account/password/", passwords.change, name="password_change"),
    path("account/password/reset/", joining.ask_for_link, {"page": "password_reset"}, name="password_reset"),
    path("account/password/reset/<uidb64>/<token>/", passwords.Reset.as_view(), name="password_reset_finish"),
    path("account/companies/", mandates.companies, name="companies"),
    path("account/companies/request/", mandates.ask, name="mandate_request"),
    path("account/companies/<row:pk>/give-up/", mandates.give_up, name="mandate_give_up"),
    path("terms/", legal.legal_text, {"kind": "terms"}, name="terms"),
    path("terms/accept/", legal.accept, name="terms_accept"),
    path("privacy/", legal.legal_text, {"kind": "privacy"}, name="privacy"),
    path("messages/", inbox.inbox, name="inbox"),
    path("messages/<row:pk>/", inbox.message, name="message"),
]
