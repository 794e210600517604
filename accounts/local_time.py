from collections.abc import Callable

from django.http import HttpRequest, HttpResponse
from django.utils import timezone

from accounts.models import Utility

_View = Callable[[HttpRequest], HttpResponse]


def middleware(get_response: _View) -> _View:
    """Pages show times, and take "today", in the utility's time zone."""

    def respond(request: HttpRequest) -> HttpResponse:
        with timezone.override(Utility.current().time_zone):
            return get_response(request)

    return respond
