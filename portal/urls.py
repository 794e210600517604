from allauth.account import urls as allauth_urls
from django.urls import include, path

from portal import views

# Logins come by invitation, so allauth's pages for signing up and for managing addresses stay out.
_SIGN_IN_PAGES = {
    "account_login",
    "account_logout",
    "account_inactive",
    "account_change_password",
    "account_reset_password",
    "account_reset_password_done",
    "account_reset_password_from_key",
    "account_reset_password_from_key_done",
}

urlpatterns = [
    path("", views.home, name="home"),
    path("service/<int:pk>/", views.account, name="portal_account"),
    path("bills/<int:number>/", views.bill, name="portal_bill"),
    path("bills/<int:number>/pdf/", views.bill_pdf, name="portal_bill_pdf"),
    path("logos/<name>", views.logo),
    path("accounts/", include([p for p in allauth_urls.urlpatterns if p.name in _SIGN_IN_PAGES])),
]
