"""Every private view starts from the accounts of whoever is signed in: another's are not found."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib.auth.decorators import login_required
from django.db.models import QuerySet
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods

from accounts.models import Account, User

_View = Callable[..., HttpResponseBase]


def visitor(request: HttpRequest) -> User:
    assert isinstance(request.user, User)
    return request.user


def own_accounts(request: HttpRequest) -> QuerySet[Account]:
    related = ("customer", "premises", "customer_class", "cycle")
    return visitor(request).accounts.select_related(*related)


def posted(request: HttpRequest) -> Any:
    return request.POST if request.method == "POST" else None


def private(view: _View) -> _View:
    return login_required(never_cache(require_http_methods(["GET", "HEAD", "POST"])(view)))


def account_page(view: _View) -> _View:
    """For a view of (request, account), at an address that has the account's id."""

    @wraps(view)
    def respond(request: HttpRequest, pk: int, **rest: Any) -> HttpResponseBase:
        return view(request, get_object_or_404(own_accounts(request), pk=pk), **rest)

    return private(respond)
