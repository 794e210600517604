"""The forms that book an order or a move, change one, or withdraw it."""

import secrets
from hashlib import sha256
from typing import Any

from django import forms
from django.forms.models import model_to_dict
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from accounts.links import public_link
from accounts.models import Account, Meter, Status, Utility
from accounts.status import find_move_out, list_unended_hookups, with_status
from basics.figures import date_text
from billing.fieldwork.board import list_crew
from billing.fieldwork.planning import cancel_order, change_order, plan_order
from billing.models import Request
from billing.models.orders import OrderKind, ServiceOrder, Task
from billing.orders.kinds import find_kind
from office.admin.base import ReasonForm, Screen, page_of, posted, staff
from tariffs.forms import Day

Cause = ServiceOrder.Cause
_NEW_CUSTOMER = ("new_name", "new_email", "new_phone", "new_mailing_address")


def _text(label: str, help_text: str, length: int = 300) -> forms.Field:
    box = forms.Textarea({"rows": 2})
    return forms.CharField(
        label=label, help_text=help_text, max_length=length, required=False, widget=box
    )


class _VisitForm(forms.Form):
    """Its fields are those of an order."""

    day = Day(label="Day", initial=lambda: Utility.current().today())
    assigned_to: Any = forms.ModelChoiceField(
        None, label="Who goes", required=False, empty_label="Anyone on the crew"
    )
    instructions = _text(
        "Instructions", "For the crew. On a door hanger, this is the message to print.", 1000
    )

    def __init__(self, data: Any, account: Account, initial: dict[str, Any]) -> None:
        super().__init__(data, initial=initial)
        self.account = account
        crew: Any = self.fields["assigned_to"]
        crew.queryset, crew.label_from_instance = list_crew(), lambda user: user.name or user.email


class _OrderForm(_VisitForm):
    kind = forms.ModelChoiceField(
        OrderKind.objects.filter(retired=False), label="Kind", empty_label="Choose one"
    )
    cause = forms.ChoiceField(
        label="For a turn-off, why",
        required=False,
        choices=[("", "Choose one"), *((c.value, c.label) for c in (Cause.SEASON, Cause.OTHER))],
    )
    meter: Any = forms.ModelChoiceField(None, required=False, empty_label="All of them")
    field_order = ["kind", "cause", "meter"]

    def __init__(self, data: Any, account: Account, initial: dict[str, Any]) -> None:
        super().__init__(data, account, initial)
        meters = Meter.objects.filter(hookups__in=list_unended_hookups(account))
        self.fields["meter"].queryset = meters  # type: ignore[attr-defined]
        if len(meters) < 2:
            del self.fields["meter"]


class _MoveForm(_VisitForm):
    forwarding_address = _text("Forwarding address", "For the final bill, and any refund.")
    new_account: Any = forms.ModelChoiceField(
        None, label="Pending account that takes over", required=False, empty_label="None"
    )
    known = forms.ModelChoiceField(
        Account.objects.all(),
        to_field_name="number",
        required=False,
        widget=forms.TextInput,
        label="If a customer of yours takes over, any account number of theirs",
        error_messages={"invalid_choice": "There is no account with that number."},
    )
    new_name = forms.CharField(
        label="If a new customer takes over, their name", max_length=150, required=False
    )
    new_email = forms.EmailField(label="New customer's email", max_length=254, required=False)
    new_phone = forms.CharField(label="New customer's phone", max_length=40, required=False)
    new_mailing_address = _text("New mailing address", "If it differs from the service address.")

    def __init__(self, data: Any, account: Account, initial: dict[str, Any]) -> None:
        super().__init__(data, account, initial)
        there = Account.objects.filter(premises=account.premises_id, hookups=None)
        pending = with_status(there, Utility.current().today()).filter(status=Status.PENDING)
        self.fields["new_account"].queryset = pending  # type: ignore[attr-defined]
        if first := pending.first():
            self.initial.setdefault("new_account", first.pk)
        else:
            del self.fields["new_account"]
        last = ["assigned_to", "instructions"]
        self.order_fields([name for name in self.fields if name not in last])

    def clean(self) -> None:
        data = self.cleaned_data
        is_new = any(data.get(name) for name in _NEW_CUSTOMER)
        if sum(map(bool, [data.get("new_account"), data.get("known"), is_new])) > 1:
            raise forms.ValidationError("Name whoever takes over in one way, and empty the others.")
        if is_new and not data.get("new_name"):
            self.add_error("new_name", "A new customer needs this.")
        known = data.pop("known", None)
        data["new_customer"] = known and known.customer
        data.setdefault("new_account", None)


def book(screen: Screen, request: HttpRequest, account: Account) -> HttpResponse:
    """`?task=` chooses a built-in kind, and `?request=` names the customer's request behind it."""
    kind = OrderKind.objects.filter(task=request.GET.get("task", "").replace("\0", ""))
    form = _OrderForm(posted(request), account, {"kind": kind.filter(built_in=True).first()})
    if not (may_move := staff(request).has_perm("accounts.change_account")):
        kinds: Any = form.fields["kind"]
        kinds.queryset = kinds.queryset.exclude(task=Task.FINAL_READ)
    asked = _find_request(request, account)
    text = f"The crew sees it on its day, at {account.premises.address}."
    text += f" It follows from customer {str(asked).lower()}." if asked else ""
    response: Any = _book(screen, request, form, "Book an order", text, request_=asked)
    if response.status_code == 200 and may_move and not asked and list_unended_hookups(account):
        address = reverse("admin:account_book_move", args=[account.pk])
        response.context_data["link"] = address, "If the customer is leaving, book a move."
    return response  # type: ignore[no-any-return]


def _find_request(request: HttpRequest, account: Account) -> Request | None:
    given = request.GET.get("request", "")
    own = account.requests.filter(kind__in=[Request.Kind.READ, Request.Kind.QUESTION])
    return next((asked for asked in own if str(asked.pk) == given), None)


def book_move(screen: Screen, request: HttpRequest, account: Account) -> HttpResponse:
    text = (
        "The crew reads the meter on that day. Their read closes the account, issues its final "
        "bill and opens any new customer's. Until then, no bill goes past the day."
    )
    return _book(screen, request, _MoveForm(posted(request), account, {}), "Book a move", text)


def _book(
    screen: Screen,
    request: HttpRequest,
    form: _VisitForm,
    verb: str,
    text: str,
    request_: Request | None = None,
) -> HttpResponse:
    form.fields["occasion"] = forms.SlugField(
        max_length=40, widget=forms.HiddenInput, initial=secrets.token_hex(16)
    )

    def do(data: dict[str, Any]) -> HttpResponse:
        given: dict[str, Any] = data | {"request": request_}
        kind = given.pop("kind", None) or find_kind(Task.FINAL_READ)
        day, occasion = given.pop("day"), f"form {given.pop('occasion')}"
        order = plan_order(form.account, kind, day, occasion, by=staff(request), **given)
        said = f"{order} is booked for {date_text(order.day)}."
        screen.message_user(request, said, "success")
        may_see = staff(request).has_perm("billing.view_serviceorder")
        return redirect(page_of(order if may_see else form.account))

    return screen.act(request, form.account, form, verb, text, do)


def edit(screen: Screen, request: HttpRequest, order: ServiceOrder) -> HttpResponse:
    if not order.is_waiting:
        return too_late(screen, request, order)
    form = _open_form(request, order)
    fingerprint = sha256(repr([order.status, model_to_dict(order)]).encode()).hexdigest()[:12]
    form.fields["shown"] = forms.CharField(widget=forms.HiddenInput, required=False)
    form.initial["shown"] = fingerprint

    def do(data: dict[str, Any]) -> HttpResponse:
        given = dict(data)
        if given.pop("shown") != fingerprint:
            if form.changed_data == ["shown"] and order.status == ServiceOrder.Status.OPEN:
                screen.message_user(request, "That is already saved.", "success")
                return redirect(page_of(order))
            form.data = {**dict(form.data.items()), "shown": fingerprint}
            raise forms.ValidationError(
                "Nothing was saved, since the order changed while this page was open. It is now "
                f"for {date_text(order.day)}. Save again if what you typed stands."
            )
        day, link = given.pop("day"), public_link(request, "/")
        if not change_order(order, day, portal_link=link, **given):
            return too_late(screen, request, order)
        return screen.done(request, order, f"{order} is booked for {date_text(day)}.")

    text = f"{order.kind} at {order.account.premises.address}."
    if order.task == Task.FINAL_READ:
        text += " The day is that of the move. To send the crew again for the same move, keep it."
    if any(asked and asked.can_be_called_off for asked in (order.request, order.start_request)):
        text += " If you change the day, the customer is told."
    is_back = order.status == ServiceOrder.Status.NOT_DONE
    return screen.act(request, order, form, "Send the crew again" if is_back else "Save", text, do)


def _open_form(request: HttpRequest, order: ServiceOrder) -> _VisitForm:
    initial = model_to_dict(order)
    if not order.is_move:
        return _VisitForm(posted(request), order.account, initial)
    if order.new_customer and (known := order.new_customer.accounts.first()):
        initial["known"] = known.number
    form = _MoveForm(posted(request), order.account, initial)
    if find_move_out(order.account):
        del form.fields["forwarding_address"]
    return form


def withdraw(screen: Screen, request: HttpRequest, order: ServiceOrder) -> HttpResponse:
    screen.require(not order.shut_off_id or staff(request).has_perm("billing.approve_shutoff"))
    if not order.is_waiting:
        return too_late(screen, request, order)

    def do(data: dict[str, Any]) -> HttpResponse:
        if not cancel_order(order, data["reason"], staff(request)):
            return too_late(screen, request, order)
        return screen.done(request, order, f"{order} is withdrawn.")

    text = "The crew's page says so at once. If they have it on paper, call them."
    if any(asked and asked.can_be_called_off for asked in (order.request, order.start_request)):
        text += " The customer's request stands, and no bill goes past its day, until you enter "
        text += "the move or call the request off."
    return screen.act(request, order, ReasonForm(posted(request)), "Withdraw", text, do)


def too_late(screen: Screen, request: HttpRequest, order: ServiceOrder) -> HttpResponse:
    state = "withdrawn" if order.status == ServiceOrder.Status.WITHDRAWN else "dealt with"
    screen.message_user(request, f"{order} is already {state}, so nothing changed.", "warning")
    return redirect(page_of(order))
