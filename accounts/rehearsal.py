"""Whether the installation is in rehearsal, for all that must say so or hold something back."""

from collections.abc import Callable
from typing import Any

from django import template
from django.core.exceptions import ValidationError
from django.db import Error
from django.http import HttpResponse

from accounts.models import Utility

HEADER = "Curbstop-Rehearsal"
WARNING = "Rehearsal: this is practice. No mail, debit or notice goes to a customer."

register = template.Library()


def is_rehearsing() -> bool:
    return Utility.objects.filter(is_rehearsing=True).exists()


def refuse_in_rehearsal(what: str) -> None:
    """`what` ends the sentence, as in "no bank file can be made"."""
    if is_rehearsing():
        raise ValidationError(f"This is a rehearsal, so {what}.")


@register.simple_tag(takes_context=True)
def rehearsing(context: template.Context) -> bool:
    """The page for a fault has no request, and its fault may be the database's."""
    if (known := getattr(context.get("request"), "is_rehearsing", None)) is not None:
        return bool(known)
    try:
        return is_rehearsing()
    except Error:
        return False


def middleware(get_response: Callable[[Any], HttpResponse]) -> Any:
    """Programs learn of a rehearsal from a header, and pages from the request."""

    def respond(request: Any) -> HttpResponse:
        request.is_rehearsing = is_rehearsing()
        response = get_response(request)
        if request.is_rehearsing:
            response[HEADER] = "true"
        return response

    return respond
