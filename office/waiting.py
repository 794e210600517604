"""Records that wait for staff. The home page counts each query, and its link lists that query."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.urls import reverse

from billing.models import (
    BankReturn,
    Bill,
    CardPayment,
    DebitFile,
    HeldPayment,
    Hold,
    Mail,
    Request,
)


class ToDo(NamedTuple):
    """A line on the home page, for those with the permission."""

    text: str
    link: str
    permission: str
    done: bool = False
    # Somebody is without water.
    is_urgent: bool = False


class _Queue(NamedTuple):
    find: Callable[[], QuerySet[Any]]
    # They follow the count: "2 accounts to review".
    noun: str
    rest: str
    # By default, that to view the records.
    permission: str = ""


_QUEUES = {
    "review": _Queue(lambda: Hold.objects.filter(current=True), "account", "to review"),
    "answer": _Queue(
        lambda: Request.objects.filter(status=Request.Status.OPEN), "customer request", "to answer"
    ),
    "move": _Queue(Request.objects.agreed, "agreed move", "in or out to enter"),
    "drafts": _Queue(Bill.objects.drafts, "draft bill", "not issued"),
    "mail": _Queue(lambda: Mail.objects.exclude(error=""), "email", "could not be sent"),
    "statements": _Queue(
        lambda: Bill.objects.filter(statement__done_at=None, statement__error__gt=""),
        "statement",
        "could not be made yet",
    ),
    "files": _Queue(
        lambda: DebitFile.objects.filter(sent=None, why_void=""),
        "bank file",
        "not marked as sent",
        "add_debitfile",
    ),
    "returns": _Queue(
        lambda: BankReturn.objects.filter(is_open=True), "bank return", "to look into"
    ),
    "suspense": _Queue(HeldPayment.objects.waiting, "payment", "in suspense, with no account"),
    "cards": _Queue(
        lambda: CardPayment.objects.exclude(problem=""), "card payment", "to look into"
    ),
}


def list_queues() -> Iterator[tuple[QuerySet[Any], str, str, str, str]]:
    """Each one's records, its noun and the rest of its sentence, its link and its permission."""
    for name, (find, noun, rest, permission) in _QUEUES.items():
        model = (rows := find()).model._meta.model_name
        link = reverse(f"admin:billing_{model}_changelist", query={"waiting": name})
        yield rows, noun, rest, link, permission or f"view_{model}"


class WaitingFilter(admin.SimpleListFilter):
    """Every list has it, and shows it only when the home page's link was followed."""

    title, parameter_name = "to do", "waiting"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        queue = _QUEUES.get(name := self.value() or "")
        fits = queue and queue.find().model is model_admin.model
        return [(name, queue.rest.capitalize())] if queue and fits else []

    def queryset(self, request: HttpRequest, rows: QuerySet[Any]) -> QuerySet[Any]:
        """Django calls it only where `lookups` gave a choice."""
        return rows.filter(pk__in=_QUEUES[self.value() or ""].find().values("pk"))
