from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.utils.html import format_html

from billing.jobs import dispatch
from billing.models import CardPayment
from billing.payments.cards.gateway import GatewayError
from billing.payments.cards.reconciliation import reconcile
from office.admin.base import Log, ReasonForm, Screen, money_column, posted

_ACT = "billing.reverse_payment"


def _ask(screen: Screen, request: HttpRequest, card: CardPayment) -> HttpResponse:
    def do(_: dict[str, Any]) -> str:
        try:
            reconcile(card)
        except GatewayError as error:
            raise forms.ValidationError(str(error)) from None
        dispatch.queue(card.account.mail.all())
        return card.problem or f"Stripe says: {card.get_status_display().lower()}."

    text = "This posts the payment, or any refund or dispute, if the ledger lacks it."
    return screen.act(request, card, forms.Form(posted(request)), "Ask Stripe", text, do)


def _close(screen: Screen, request: HttpRequest, card: CardPayment) -> HttpResponse:
    def do(given: dict[str, Any]) -> str:
        CardPayment.objects.filter(pk=card.pk).update(problem="")
        return f"Dealt with “{card.problem}”: {given['reason']}"

    form = ReasonForm(posted(request))
    form.fields["reason"].label = "What you did"
    return screen.act(request, card, form, "Mark as dealt with", card.problem, do)


class _Problem(admin.SimpleListFilter):
    title = parameter_name = "problem"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("yes", "Needs attention")]

    def queryset(self, request: HttpRequest, cards: Any) -> Any:
        return cards.exclude(problem="") if self.value() else cards


@admin.register(CardPayment)
class CardScreen(Log):
    list_display = ["account", "at", "dollars", "status", "back", "problem"]
    list_select_related = ["account__customer"]
    list_filter = ["status", _Problem]
    search_fields = ["account__number", "account__customer__name", "intent"]
    fields = readonly_fields = [
        *("account", "by", "at", "dollars", "status", "intent", "payment", "back", "problem"),
        "next_step",
    ]
    record_pages = {"ask": (_ask, _ACT), "close": (_close, _ACT)}

    dollars = money_column("amount")
    back = money_column("taken_back", "refunded or disputed")

    @admin.display(description="you can")
    def next_step(self, card: CardPayment) -> str:
        ask = self.link("Ask Stripe now", "ask", card)
        close = self.link("Mark as dealt with", "close", card) if card.problem else ""
        return format_html(
            "{} {} Make a refund in Stripe's dashboard, and it will show here.", ask, close
        )
