"""Who is asking, and what they may see. Staff have their roles, and others their own accounts."""

from typing import Any

from django.db.models import QuerySet
from knox.auth import TokenAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.permissions import SAFE_METHODS, BasePermission
from rest_framework.request import Request

from accounts.models import Account, User


class Tokens(TokenAuthentication):  # type: ignore[misc]
    def authenticate_credentials(self, token: bytes) -> Any:
        # knox would fail on decoding it, and PostgreSQL on a NUL.
        if not token.isalnum():
            raise AuthenticationFailed("Invalid token.")
        return super().authenticate_credentials(token)


def caller(request: Request) -> User:
    assert isinstance(request.user, User)
    return request.user


class Roles(BasePermission):
    """A view names the permissions to read and to write, and if customers may read their own."""

    message = "This login does not have the role for that."

    def has_permission(self, request: Request, view: Any) -> bool:
        if not isinstance(user := request.user, User):
            return False
        if request.method not in SAFE_METHODS and hasattr(view, "create"):
            return all(map(user.may, view.to_write))
        if all(map(user.may, view.to_read)):
            return True
        return hasattr(view, "own") and (not user.is_staff or user.accounts.exists())


class Scoped:
    """Every record for a role that may read them, and otherwise those of the login's accounts."""

    request: Any
    queryset: Any
    to_read: list[str]

    def own(self, records: Any, accounts: QuerySet[Account]) -> Any:
        return records.filter(account__in=accounts)

    def get_queryset(self) -> Any:
        if getattr(self, "swagger_fake_view", False):
            return self.queryset.none()
        user, records = caller(self.request), self.queryset.all()
        return (
            records if all(map(user.may, self.to_read)) else self.own(records, user.accounts.all())
        )
