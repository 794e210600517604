"""How django-allauth behaves here."""

from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from django.http import HttpRequest
from django.urls import reverse

from accounts.links import password_link
from billing import tasks
from billing.mail import outbox


class Adapter(DefaultAccountAdapter):  # type: ignore[misc]
    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def get_login_redirect_url(self, request: HttpRequest) -> str:
        return reverse("admin:index" if request.user.is_staff else "home")

    def send_password_reset_mail(self, user: Any, email: str, context: dict[str, Any]) -> None:
        link = password_link(self.request, user)
        tasks.queue(outbox.write(email, "password_reset", {"link": link}).row)
