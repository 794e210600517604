"""Opening, counting and closing a drawer, and its deposit slip."""

from decimal import Decimal
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.text import slugify

from accounts.doubts import QuestionedError
from accounts.models import User, Utility
from basics.fields import TypedNumber
from basics.figures import dollars
from basics.forms import OnceForm
from billing.ledger.entries import MOST
from billing.models import Payment
from billing.models.counter import Drawer
from billing.payments.counter import closing
from billing.payments.counter.drawers import (
    find_last_float,
    find_open_drawer,
    list_kept_tenders,
    open_drawer,
)
from billing.reports.slips import make_slip, tie_slip
from office.admin.base import Screen, page_of, posted, staff
from office.admin.questions import answers
from tabular import values

_MOST_PIECES = 100_000


def filter_visible(user: User) -> QuerySet[Drawer]:
    if any(map(user.has_perm, ["billing.view_every_drawer", "billing.close_any_drawer"])):
        return Drawer.objects.all()
    return Drawer.objects.filter(cashier=user)


def may_close(user: User, drawer: Drawer) -> bool:
    is_own = drawer.cashier_id == user.pk and user.has_perm("billing.add_drawer")
    return is_own or user.has_perm("billing.close_any_drawer")


def _parse_cash(text: str) -> Decimal:
    if not 0 <= (amount := values.money(text)) < MOST:
        raise ValueError(f"must be zero or more, and under {MOST:,}")
    return amount


def _parse_pieces(text: str) -> int:
    if (number := values.whole(text)) > _MOST_PIECES:
        raise ValueError("is more than a drawer holds")
    return number


class _OpeningForm(OnceForm):
    starting_cash = TypedNumber(
        _parse_cash,
        label="Float",
        help_text="The cash that is in the drawer now, for making change. It may be 0.",
        widget=forms.TextInput({"autofocus": True, "autocomplete": "off"}),
    )


def open_own(screen: Screen, request: HttpRequest) -> HttpResponse:
    cashier = staff(request)
    query = {name: request.GET[name] for name in ("account", "deposit") if name in request.GET}
    form = _OpeningForm(posted(request), initial={"starting_cash": find_last_float(cashier)})
    if form.is_valid():
        drawer, is_new = open_drawer(cashier, **form.cleaned_data)
    elif own := find_open_drawer(cashier):
        drawer, is_new = own, False
    else:
        plain = {"for_deposit" if name == "deposit" else name: query[name] for name in query}
        payment = reverse("admin:billing_payment_add", query=plain)
        return screen.page(request, "counter/open", "Open your drawer", form=form, payment=payment)
    state = "is open" if is_new else "was already opened"
    said = f"{drawer} {state}, with a float of {dollars(drawer.starting_cash)}."
    screen.message_user(request, said, "success" if is_new else "info")
    if drawer.is_open and cashier.has_perm("billing.add_receipt"):
        return redirect(reverse("admin:receipt_counter", query=query))
    return redirect(page_of(drawer))


class _CountForm(forms.Form):
    mark = forms.CharField(widget=forms.HiddenInput)
    cash = TypedNumber(
        _parse_cash,
        label="All the cash, with the float",
        required=False,
        widget=forms.TextInput({"autofocus": True, "autocomplete": "off"}),
    )
    note = forms.CharField(
        max_length=200, required=False, help_text="Needed only if the drawer is over or short."
    )

    def __init__(self, data: Any, drawer: Drawer) -> None:
        super().__init__(data, initial={"mark": closing.mark_contents(drawer)})
        self.tenders = list(list_kept_tenders(drawer).exclude(method=Payment.Method.CASH))
        self._pieces = {f"pieces-{slugify(name)}": name for name in closing.PIECES}
        for box, name in self._pieces.items():
            widget = forms.TextInput({"data-cents": closing.PIECES[name], "autocomplete": "off"})
            self.fields[box] = TypedNumber(_parse_pieces, label=name, required=False, widget=widget)
        for tender in self.tenders:
            whose = ", ".join(
                filter(None, [tender.receipt.payer, f"receipt {tender.receipt.number}"])
            )
            label = f"{tender} for {dollars(tender.amount)} ({whose})"
            self.fields[f"tender-{tender.pk}"] = forms.BooleanField(label=label, required=False)

    def list_pieces(self) -> list[forms.BoundField]:
        return [self[box] for box in self._pieces]

    def list_ticks(self) -> list[forms.BoundField]:
        return [self[f"tender-{tender.pk}"] for tender in self.tenders]

    @property
    def has_pieces(self) -> bool:
        return any(box.value() for box in self.list_pieces())

    def clean(self) -> None:
        if self.errors:
            return
        data = self.cleaned_data
        pieces = {name: data[box] for box, name in self._pieces.items() if data[box]}
        cash = closing.add_pieces(pieces) if pieces else data["cash"]
        if cash is None:
            self.add_error("cash", "Type the cash that you counted, or count its bills and coins.")
        elif data["cash"] not in (None, cash):
            self.add_error("cash", f"The bills and coins add up to {dollars(cash)}, not to this.")
        else:
            present = [tender.pk for tender in self.tenders if data[f"tender-{tender.pk}"]]
            data["counting"] = closing.Counting(cash, present, data["mark"], data["note"], pieces)


def close(screen: Screen, request: HttpRequest, drawer: Drawer) -> HttpResponse:
    screen.require(may_close(staff(request), drawer))
    data = request.POST.copy() if request.method == "POST" else None
    form, context = _CountForm(data, drawer), dict[str, Any]()
    if drawer.is_open and form.is_valid():
        try:
            with answers(request):
                is_new = closing.close_drawer(drawer, form.cleaned_data["counting"], staff(request))
            drawer.refresh_from_db()
            if is_new:
                said = f"{drawer} is closed. It came out {closing.word_difference(drawer.over)}."
                screen.message_user(request, said, "success")
                return redirect(page_of(drawer))
        except QuestionedError as questioned:
            context["questioned"] = questioned
        except forms.ValidationError as error:
            form.add_error(None, error.messages)
            # An answer that was given stays given, as it names the very amounts.
            context["accepted"] = request.POST.getlist("accepted")
    if not drawer.is_open:
        screen.message_user(request, f"{drawer} was already closed.", "info")
        return redirect(page_of(drawer))
    if data:
        data["mark"] = form.initial["mark"]
    return screen.page(
        request, "counter/close", "Count and close", original=drawer, form=form, **context
    )


def show(screen: Screen, request: HttpRequest, drawer: Drawer) -> HttpResponse:
    """An open drawer shows no sums, so that its count is not made to fit."""
    receipts = drawer.receipts.select_related("void").prefetch_related("tenders").order_by("number")
    context: dict[str, Any] = {"original": drawer, "drawer": drawer, "receipts": receipts}
    if drawer.is_open:
        context["may_close"] = may_close(staff(request), drawer)
        return screen.page(request, "counter/drawer", str(drawer), **context)
    slip = make_slip(drawer)
    context |= {
        "slip": slip,
        "tie": tie_slip(slip),
        "utility": Utility.current(),
        "pieces": [(name, drawer.pieces[name]) for name in closing.PIECES if name in drawer.pieces],
        "outcome": closing.word_difference(drawer.over),
    }
    return screen.page(request, "counter/slip", str(drawer), **context)
