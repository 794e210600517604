"""Starting or calling off a pending account, and moving a closed account's balance."""

from decimal import Decimal
from typing import Any

from django import forms
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from accounts import known, opening
from accounts.models import Account, PlannedStart, Utility
from accounts.status import filter_open, find_move_out
from basics.fields import TypedNumber
from basics.figures import date_text, dollars
from basics.forms import OnceForm
from billing.ledger.balances import find_balance, find_balances
from billing.ledger.transfers import move_balance
from billing.runs.moves import call_off_start, start_service
from office.admin.base import ReasonForm, Screen, posted, staff
from office.fields import PastDay
from office.opening.place import start_read_box
from office.opening.saying import describe_closing, go_back, report_move
from tabular import values
from tariffs.forms import Day

_A_PAGE = 50


def pending(screen: Screen, request: HttpRequest) -> HttpResponse:
    plans = PlannedStart.objects.select_related("account__customer", "account__premises")
    page = Paginator(plans.order_by("date", "pk"), _A_PAGE).get_page(request.GET.get("page"))
    balances = find_balances([plan.account_id for plan in page])
    rows = [(plan, balances[plan.account_id]) for plan in page]
    return screen.page(request, "opening/pending", "Pending accounts", page=page, rows=rows)


class _StartForm(forms.Form):
    day = PastDay(label="Service starts on")

    def __init__(self, data: Any, account: Account) -> None:
        super().__init__(data)
        self.meters = {f"read_{m.pk}": m for m in opening.list_planned_meters(account)}
        self.fields |= {name: start_read_box(meter) for name, meter in self.meters.items()}


def start(screen: Screen, request: HttpRequest, account: Account) -> HttpResponse:
    if not opening.is_pending(account, today := Utility.current().today()):
        return go_back(screen, request, account, f"Account {account.number} is not pending now.")
    occupancy = opening.find_occupancy(account.premises, today)
    occupant = occupancy.occupant
    if occupant and opening.find_plan(account) and not find_move_out(occupant):
        said = f"Account {occupant} is still here. Its move-out starts account {account.number}."
        screen.message_user(request, said, "info")
        return redirect(reverse("admin:account_move", args=[occupant.pk]))
    form = _StartForm(posted(request), account)

    def do(data: dict[str, Any]) -> HttpResponse:
        reads = {meter.pk: data[name] for name, meter in form.meters.items()}
        move = start_service(account, data["day"], reads, staff(request))
        said = [f"Service started on {date_text(data['day'])}.", *describe_closing(move)]
        return screen.done(request, account, " ".join(said), report_move(request, move))

    text = "The account becomes active, and is billed from this day."
    if landlords := occupancy.landlords:
        text += f" The landlord's account, {landlords.number}, closes and gets its final bill."
    return screen.act(request, account, form, "Start service", text, do)


class _DayForm(forms.Form):
    day = Day(label="Service is to start on")


def reschedule(screen: Screen, request: HttpRequest, account: Account) -> HttpResponse:
    if (plan := opening.find_plan(account)) is None:
        return go_back(screen, request, account, f"Account {account.number} is not pending now.")

    def do(data: dict[str, Any]) -> str:
        opening.reschedule(account, data["day"])
        return f"Service is to start on {date_text(data['day'])}."

    text = "The account stays pending. If a turn-on is booked, change that order's day too."
    form = _DayForm(posted(request), initial={"day": plan.date})
    return screen.act(request, account, form, "Change the day", text, do)


def call_off(screen: Screen, request: HttpRequest, account: Account) -> HttpResponse:
    if not opening.is_pending(account, Utility.current().today()):
        return go_back(screen, request, account, f"Account {account.number} is not pending now.")

    def do(data: dict[str, Any]) -> str:
        call_off_start(account, data["reason"], staff(request))
        credit = -find_balance(account)
        refund = f" A refund of {dollars(credit)} is owed." if credit > 0 else ""
        return f"Account {account.number} is called off, and closed.{refund}"

    text = (
        "The account closes with no bill. Its opening fees are canceled, what it has paid is owed "
        "back, and a balance that was moved to it returns to the old account."
    )
    return screen.act(request, account, ReasonForm(posted(request)), "Call off", text, do)


class _BalanceForm(OnceForm):
    to = forms.ModelChoiceField(Account.objects.none(), label="To the account", empty_label=None)
    owed = TypedNumber(values.money, widget=forms.HiddenInput)

    def __init__(self, data: Any, account: Account, owed: Decimal) -> None:
        super().__init__(data, initial={"owed": owed})
        own = Account.objects.filter(customer__in=known.list_same_customers(account.customer))
        self.accounts = filter_open(own, Utility.current().today())
        field: Any = self.fields["to"]
        field.queryset = self.accounts.select_related("customer", "premises")
        field.label_from_instance = lambda other: f"{other}, at {other.premises}"


def transfer(screen: Screen, request: HttpRequest, account: Account) -> HttpResponse:
    form = _BalanceForm(posted(request), account, owed := find_balance(account))
    if account.is_open(Utility.current().today()) or owed <= 0:
        why = "Only a closed account's unpaid balance can be moved, and this has none now."
        return go_back(screen, request, account, why)
    if not form.accounts.exists():
        return go_back(screen, request, account, f"{account.customer} has no open account.")

    def do(data: dict[str, Any]) -> str:
        move_balance(account, data["to"], data["owed"], data["occasion"])
        return f"The balance of {dollars(data['owed'])} was moved to account {data['to'].number}."

    text = (
        f"The {dollars(owed)} that this account owes goes on the other's next bill, which says "
        "where it came from. It stays in the same services and funds."
    )
    return screen.act(request, account, form, "Move the balance", text, do)
