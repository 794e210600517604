"""The form for a move-out, a move-in, or both at once."""

from datetime import date
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, QueryDict
from django.urls import reverse
from django.utils.html import format_html

from accounts import moves, opening, status
from accounts.date_doubts import doubt_date
from accounts.doubts import QuestionedError, question
from accounts.models import Account, Utility
from accounts.numbering import find_next_number
from basics.figures import date_text, dollars
from billing.ledger.transfers import list_old_debts
from billing.models import Request
from billing.runs.moves import Newcomer, record_move_in, record_move_out
from billing.runs.stops import load_stops
from office.admin.base import Screen, page_of, posted, staff
from office.admin.questions import answers
from office.desk.moves import make_read_boxes
from office.fields import PastDay
from office.opening.live import CustomerForm, address_box, text_box
from office.opening.saying import describe_closing, go_back, report_move
from tariffs.engine.errors import RateError

_NEWCOMER = ("name", "email", "phone", "mailing_address")


class _MoveForm(CustomerForm):
    day = PastDay(label="Date")
    forward = address_box(
        "Forwarding address", "For this account alone: its final bill, and any refund."
    )
    number = text_box("New account number", 40)
    # The page was drawn before the move-out, so sending it again must not be taken for a move-in.
    is_move_out = forms.BooleanField(required=False, widget=forms.HiddenInput)

    def __init__(self, data: QueryDict | None, account: Account) -> None:
        self.today, self.moves_out = Utility.current().today(), not status.find_move_out(account)
        self.stop = load_stops([account.pk]).get(account.pk)
        super().__init__(data, None if data is not None else self._start(account))
        self.metered = make_read_boxes(self, account)
        self.fields["name"].label = "New customer's name"
        self.fields["number"].help_text = f"If empty, {find_next_number(account.premises)}."
        self.occupancy = opening.find_occupancy(account.premises, self.today)
        if waiting := self.occupancy.waiting:
            label = f"Hand over to account {waiting}, which is waiting to start here"
            self.fields["hand_over"] = forms.BooleanField(label=label, required=False)
            if data is None:
                self.typed["hand_over"] = waiting.planned_start.date <= self.today
        self.hands_over = bool(waiting and self.peek("hand_over"))
        self.debts = list_old_debts(self.person, self.today)

    def _start(self, account: Account) -> dict[str, Any]:
        """What the customers have asked for, or a booked move says."""
        day = min(self.stop.date, self.today) if self.stop and self.stop.date else self.today
        start: dict[str, Any] = {"day": day, "is_move_out": self.moves_out}
        if asked := account.requests.holding([account.pk]).first():
            start["forward"] = asked.mailing_address
        if agreed := Request.objects.agreed().filter(follows=account).first():
            start |= {"name": agreed.name, "phone": agreed.phone, "email": agreed.by.email}
            start["mailing_address"] = agreed.mailing_address
        if self.stop and not isinstance(order := self.stop, Request):
            booked = {name: getattr(order, f"new_{name}") for name in _NEWCOMER}
            booked["customer"] = str(order.new_customer_id or "")
            booked["forward"] = order.forwarding_address
            start |= {name: value for name, value in booked.items() if value}
        return start

    def clean(self) -> None:
        data = self.cleaned_data
        is_named = any(data.get(name) for name in [*_NEWCOMER, "number"])
        if (is_named or not self.moves_out) and not (self.hands_over or self.known):
            if not data.get("name") and "name" not in self.errors:
                self.add_error("name", "A new customer needs this.")

    @property
    def reads(self) -> moves.Reads:
        return {hookup.pk: self.cleaned_data[name] for name, hookup in self.metered.items()}

    @property
    def newcomer(self) -> Newcomer | None:
        data = self.cleaned_data
        if self.hands_over:
            return Newcomer(account=self.occupancy.waiting)
        given = {name: data[name] for name in _NEWCOMER}
        is_named = self.known or data["name"]
        return Newcomer(data["number"], **given, customer=self.known) if is_named else None


def move(screen: Screen, request: HttpRequest, account: Account) -> HttpResponse:
    form = _MoveForm(posted(request), account)
    if form.peek("is_move_out") and not form.moves_out:
        return go_back(screen, request, account, "That move-out has been entered already.")
    if opening.is_pending(account, form.today) or not account.hookups.exists():
        return go_back(screen, request, account, "Its service never started, so it has no move.")
    if not form.moves_out and (occupant := form.occupancy.occupant) and occupant != account:
        is_same = (form.peek("number") or occupant.number) == occupant.number
        if form.is_bound and is_same and form.person.name == occupant.customer.name:
            return go_back(screen, request, occupant, "That move-in has been entered already.")
    context: dict[str, Any] = {"original": account, "back": page_of(account), "form": form}
    if form.is_valid():
        try:
            with answers(request):
                day, utility = form.cleaned_data["day"], Utility.current()
                if day != form.today:
                    question(doubt_date("The move", day, utility, account))
                return _record(screen, request, account, form)
        except QuestionedError as questioned:
            context["questioned"] = questioned
        except forms.ValidationError as error:
            form.add_error(None, error.messages)
        except RateError as error:
            form.add_error(None, str(error))
    reads = [form[name] for name in form.metered]
    title = "Move out" if form.moves_out else "Move in"
    return screen.page(request, "opening/move", title, reads=reads, **context)


def _record(
    screen: Screen, request: HttpRequest, account: Account, form: _MoveForm
) -> HttpResponse:
    day: date = form.cleaned_data["day"]
    newcomer, user, forward = form.newcomer, staff(request), form.cleaned_data["forward"]
    if newcomer and not form.moves_out:
        moved = record_move_in(account, day, form.reads, newcomer, by=user)
    else:
        moved = record_move_out(
            account, day, form.reads, forwarding_address=forward, newcomer=newcomer, by=user
        )
    level, said = report_move(request, moved), describe_closing(moved)
    if opened := moved.opened:
        whose = f", for the landlord, {opened.customer}," if moved.reverted else ""
        said.append(f"Account {opened.number}{whose} opened on {date_text(day)}.")
        _offer_transfers(request, opened, form.today)
    return screen.done(request, opened or account, " ".join(said), level)


def _offer_transfers(request: HttpRequest, opened: Account, today: date) -> None:
    for debt in list_old_debts(opened.customer, today):
        if debt.owed and not debt.obstacle:
            said = format_html(
                '{} owes {} on closed account {}. <a class="office-link" href="{}">{}</a>',
                *(opened.customer, dollars(debt.owed), debt.account.number),
                *(reverse("admin:account_transfer", args=[debt.account.pk]), "Move that balance"),
            )
            messages.warning(request, said)
