"""Addresses for emails to point to."""

from allauth.account.forms import default_token_generator
from allauth.account.utils import user_pk_to_url_str
from django.conf import settings
from django.http import HttpRequest
from django.urls import reverse

from accounts.models import User


def public_link(request: HttpRequest, path: str) -> str:
    """Staff may be working at 127.0.0.1, which is no use to a customer."""
    return (
        settings.CURBSTOP_URL + path if settings.CURBSTOP_URL else request.build_absolute_uri(path)
    )


def password_link(request: HttpRequest, user: User) -> str:
    """Works once, to set a first password or a new one."""
    parts = {"uidb36": user_pk_to_url_str(user), "key": default_token_generator.make_token(user)}
    return public_link(request, reverse("account_reset_password_from_key", kwargs=parts))
