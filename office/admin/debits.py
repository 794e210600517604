"""Customers' consents, and each debit."""

from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse

from basics.figures import capitalized
from billing.jobs import dispatch
from billing.models import Authorization, Debit, Mail
from billing.payments.bank import codes, consent, returns
from office.admin.base import Log, ReasonForm, Screen, money_column, posted

_STOP = "billing.add_authorization"
_BY_ACCOUNT = ["account__number", "account__customer__name"]


def _withdraw(screen: Screen, request: HttpRequest, given: Authorization) -> HttpResponse:
    def do(data: dict[str, Any]) -> HttpResponse:
        filed = consent.withdraw(given, data["reason"])
        dispatch.queue(given.account.mail.all())
        too_late = "".join(f" {debit} is already in {debit.file}." for debit in filed)
        said = f"Stopped: {given}." if given.ended_at else "Nothing was left to stop."
        return screen.done(request, given.account, said + too_late)

    text = "No more debits are made under it, and the customer gets an email."
    return screen.act(request, given, ReasonForm(posted(request)), "Stop", text, do)


class _Standing(admin.SimpleListFilter):
    title = parameter_name = "kind"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [
            ("on", "Autopay that is on"),
            ("off", "Autopay that has ended"),
            ("once", "One payment"),
        ]

    def queryset(self, request: HttpRequest, rows: Any) -> QuerySet[Authorization] | None:
        autopay = rows.filter(autopay=True)
        kinds = {"on": autopay.filter(ended_at=None), "off": autopay.exclude(ended_at=None)}
        return (kinds | {"once": rows.filter(autopay=False)}).get(self.value() or "")


@admin.register(Authorization)
class AuthorizationScreen(Log):
    list_display = ["account", "__str__", "given", "at", "ended_at"]
    list_select_related = ["account__customer", "bank"]
    list_filter = [_Standing, "given"]
    search_fields = [*_BY_ACCOUNT, "bank__last_four"]
    fields = readonly_fields = [
        *("account", "bank_account", "text", "given", "entry_class", "at", "by", "address"),
        *("email", "ended_at", "why_ended", "stop"),
    ]
    record_pages = {"withdraw": (_withdraw, _STOP)}

    def bank_account(self, given: Authorization) -> str:
        return f"{given.bank}, routing number {given.bank.routing}, held by {given.bank.holder}"

    def stop(self, given: Authorization) -> str:
        return self.link("Stop it", "withdraw", given) if consent.can_withdraw(given) else "-"


def _cancel(screen: Screen, request: HttpRequest, debit: Debit) -> HttpResponse:
    def do(data: dict[str, Any]) -> str:
        consent.cancel(debit, data["reason"])
        dispatch.queue(debit.account.mail.all())
        return "Canceled."

    screen.require(debit.amount)
    text = "The customer gets an email. Any autopay goes on with the next bill."
    return screen.act(request, debit, ReasonForm(posted(request)), "Cancel", text, do)


class _ReturnForm(forms.Form):
    code = forms.ChoiceField(
        label="The bank's reason",
        choices=[
            ("", ""),
            *((code, f"{code}: {capitalized(why.english)}") for code, why in codes.REASONS.items()),
            ("R00", "Another reason"),
        ],
    )


def _returned(screen: Screen, request: HttpRequest, debit: Debit) -> HttpResponse:
    def do(data: dict[str, Any]) -> str:
        outcome = returns.record(debit, data["code"]).outcome
        dispatch.queue(Mail.objects.all())
        return str(outcome)

    text = "For a return that your bank told you of without a file. The same follows from it."
    return screen.act(request, debit, _ReturnForm(posted(request)), "Record a return", text, do)


@admin.register(Debit)
class DebitScreen(Log):
    list_display = ["__str__", "account", "date", "status", "note"]
    list_select_related = ["account__customer"]
    list_filter = ["status"]
    search_fields = [*_BY_ACCOUNT, "trace"]
    ordering = ["-pk"]
    fields = readonly_fields = [
        *("account", "authorization", "bill", "most", "day", "status", "note", "file"),
        *("effective", "trace", "payment", "next_step"),
    ]
    record_pages = {"cancel": (_cancel, _STOP), "return": (_returned, "billing.add_bankreturn")}

    most = money_column("amount", "at most")

    @admin.display(description="you can")
    def next_step(self, debit: Debit) -> str:
        if debit.status in (Debit.Status.FILED, Debit.Status.DONE):
            return self.link("Record a return", "return", debit)
        can_cancel = debit.status == Debit.Status.WAITING and debit.amount
        return self.link("Cancel it", "cancel", debit) if can_cancel else "-"
