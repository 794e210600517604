"""Moves, meter changes, seasonal shut-offs and changes of cycle, each in one form."""

from datetime import date
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse

from accounts import moves, status
from accounts.models import Account, Cycle, Hookup, Meter, Utility
from accounts.models.meters import ROLE_CHOICES
from basics.fields import TypedNumber
from basics.figures import date_text, dollars
from billing.ledger.refunds import list_refunds_owed
from billing.models import Request
from billing.runs.moves import Move, Newcomer, change_cycle, record_move_in, record_move_out
from billing.runs.stops import load_stops
from office.admin.base import Screen, posted, staff
from office.admin.fees import report
from office.desk.rebilling import describe_run
from office.fields import PastDay
from tabular import values

_NEWCOMER = ("name", "number", "email", "phone", "mailing_address")


def _address(label: str, help_text: str) -> forms.Field:
    box = forms.Textarea({"rows": 2})
    return forms.CharField(
        label=label, help_text=help_text, max_length=300, required=False, widget=box
    )


class _ReadsForm(forms.Form):
    day = PastDay(label="Date")

    def __init__(self, data: Any, account: Account, *, required: bool = True) -> None:
        super().__init__(data)
        self.hookups = status.list_last_hookups(account)
        self.metered = {f"read_{s.pk}": s for s in self.hookups if s.meter}
        for name, hookup in self.metered.items():
            label = f"Read of meter {hookup.meter} that day"
            self.fields[name] = TypedNumber(values.amount, label=label, required=required)
        self.order_fields(["day", *self.metered])

    @property
    def reads(self) -> moves.Reads:
        return {hookup.pk: self.cleaned_data[name] for name, hookup in self.metered.items()}


class _MoveForm(_ReadsForm):
    forward = _address(
        "Forwarding address", "For this account alone: its final bill, and any refund."
    )
    name = forms.CharField(label="New customer's name", max_length=150, required=False)
    number = forms.CharField(label="New account number", max_length=40, required=False)
    email = forms.EmailField(label="New customer's email", max_length=254, required=False)
    phone = forms.CharField(label="New customer's phone", max_length=40, required=False)
    mailing_address = _address("New mailing address", "If it differs from the service address.")

    def __init__(self, data: Any, account: Account) -> None:
        super().__init__(data, account)
        self.moves_out = status.find_move_out(account) is None
        self.stop = load_stops([account.pk]).get(account.pk)
        if self.stop and self.stop.date:
            self.initial["day"] = min(self.stop.date, Utility.current().today())
        if asked := account.requests.holding([account.pk]).first():
            self.initial["forward"] = asked.mailing_address
        if start := Request.objects.agreed().filter(follows=account).first():
            self.initial.update(name=start.name, phone=start.phone, email=start.by.email)
            self.initial["mailing_address"] = start.mailing_address
        if not self.moves_out:
            del self.fields["forward"]
            self.fields["name"].required = True

    def clean(self) -> None:
        if any(self.cleaned_data.get(name) for name in _NEWCOMER):
            for name in ("name", "number"):
                if not self.cleaned_data.get(name) and name not in self.errors:
                    self.add_error(name, "A new customer needs this.")

    @property
    def newcomer(self) -> Newcomer | None:
        given = {name: self.cleaned_data[name] for name in _NEWCOMER}
        return Newcomer(**given) if given["name"] else None


def move(screen: Screen, request: HttpRequest, account: Account) -> HttpResponse:
    form, user = _MoveForm(posted(request), account), staff(request)

    def do(data: dict[str, Any]) -> HttpResponse:
        day, reads, newcomer = data["day"], form.reads, form.newcomer
        if newcomer and not form.moves_out:
            moved = record_move_in(account, day, reads, newcomer, by=user)
        else:
            moved = record_move_out(
                account, day, reads, forwarding_address=data["forward"], newcomer=newcomer, by=user
            )
        report(request, moved.opening_fees)
        is_held = moved.final_run and moved.final_run.holds.exists()
        said, level = _describe_move(account, day, moved), "warning" if is_held else "success"
        return screen.done(request, moved.opened or account, said, level)

    text = "A new account takes over these premises, meters and facts."
    if form.moves_out:
        text = (
            "The account closes, any deposit is credited, and its final bill is issued. "
            "Name a new customer too, if one takes over the same day."
        )
    if form.stop and form.stop.date:
        text += f" {form.stop} is for {date_text(form.stop.date)}."
    return screen.act(request, account, form, "Move out" if form.moves_out else "Move in", text, do)


def _describe_move(account: Account, day: date, moved: Move) -> str:
    said = []
    if moved.final_run:
        said.append(f"Account {account.number} closed on {date_text(day)}.")
        said.append(describe_run(moved.final_run))
    if closing := moved.closing_statement:
        way = "is being emailed" if closing.mail else "is waiting to be printed"
        said.append(
            f"It is billed to that day, so it gets no final bill. A closing statement {way}."
        )
    owed = list_refunds_owed(Utility.current().today()).filter(pk=account.pk)
    if moved.final_run and (closed := owed.first()):
        said.append(f"A refund of {dollars(closed.refund)} is owed.")
    if moved.opened:
        said.append(f"Account {moved.opened.number} opened on {date_text(day)}.")
    return " ".join(filter(None, said))


class _MeterForm(forms.ModelForm):  # type: ignore[type-arg]
    old: Any = forms.ModelChoiceField(Hookup.objects.none(), label="Taken out", empty_label=None)
    day = PastDay(label="Date")
    final = TypedNumber(values.amount, label="Its final read", required=False)
    first = TypedNumber(values.amount, label="The new meter's first read", initial=0)
    field_order = ["day", "old", "final"]

    class Meta:
        model = Meter
        fields = ["number", "size", "unit", "multiplier", "dials", "radio_id"]
        labels = {"number": "New meter's number"}
        help_texts = {"radio_id": "If the radio stays in the pit, it keeps its ID."}

    def __init__(self, data: Any, account: Account) -> None:
        hookups = status.list_unended_hookups(account)
        like = next((hookup.meter for hookup in hookups if hookup.meter), None)
        same = {name: getattr(like, name, None) for name in ("size", "unit", "dials")}
        if like and len(hookups) == 1:
            same["radio_id"] = like.radio_id
        # A meter from the shelf may have served before.
        known = (
            Meter.objects.filter(number=data.get("number", "").strip()).first() if data else None
        )
        super().__init__(data, instance=known, initial=same)
        self.fields["old"].queryset = hookups  # type: ignore[attr-defined]
        if not Meter.objects.exclude(radio_id="").exists():
            del self.fields["radio_id"]

    def clean(self) -> None:
        super().clean()
        old = self.cleaned_data.get("old")
        if old and old.meter and self.cleaned_data.get("final") is None and not self.errors:
            self.add_error("final", "The old meter needs a final read.")


def meter(screen: Screen, request: HttpRequest, account: Account) -> HttpResponse:
    form = _MeterForm(posted(request), account)

    def do(data: dict[str, Any]) -> str:
        new = form.instance
        moves.change_meter(data["old"], data["day"], data["final"], new, data["first"])
        return f"Meter {new} is in service from {date_text(data['day'])}."

    text = "The next bill adds up both meters' water, and charges each for its own days."
    return screen.act(request, account, form, "Change the meter", text, do)


class _RoleForm(forms.Form):
    hookup: Any = forms.ModelChoiceField(Hookup.objects.none(), label="Meter", empty_label=None)
    role = forms.ChoiceField(
        label="What it measures",
        choices=ROLE_CHOICES,
        help_text=Hookup._meta.get_field("role").help_text,
    )
    day = PastDay(label="From")
    read = TypedNumber(values.amount, label="Its read that day")

    def __init__(self, data: Any, account: Account) -> None:
        super().__init__(data)
        metered = status.list_unended_hookups(account).exclude(meter=None)
        self.fields["hookup"].queryset = metered  # type: ignore[attr-defined]


def role(screen: Screen, request: HttpRequest, account: Account) -> HttpResponse:
    def do(data: dict[str, Any]) -> str:
        moves.change_role(data["hookup"], data["day"], data["read"], data["role"])
        meter, day = data["hookup"].meter, date_text(data["day"])
        return f"Meter {meter} is a {data['role'].replace(' ', '-')} meter from {day}."

    text = "Its water up to that day is billed as before. The last bill's date and read will do."
    form = _RoleForm(posted(request), account)
    return screen.act(request, account, form, "Change what a meter measures", text, do)


def season(screen: Screen, request: HttpRequest, account: Account) -> HttpResponse:
    form, is_off = _ReadsForm(posted(request), account), moves.shut_off_since(account)

    def do(data: dict[str, Any]) -> str:
        (moves.restart if is_off else moves.shut_off)(account, data["day"], form.reads)
        return f"The water is {'on again' if is_off else 'off'} from {date_text(data['day'])}."

    text = (
        "While the water is off, fixed charges go on unless the rates say otherwise, and a period "
        "with no read is estimated at no use. Charge any fee for the visit separately."
    )
    verb = "Restart" if is_off else "Shut off for the season"
    return screen.act(request, account, form, verb, text, do)


class _CycleForm(forms.Form):
    cycle = forms.ModelChoiceField(Cycle.objects.all(), label="New cycle")


def cycle(screen: Screen, request: HttpRequest, account: Account) -> HttpResponse:
    def do(data: dict[str, Any]) -> str:
        change_cycle(account, data["cycle"])
        return f"Moved to the cycle {data['cycle']}."

    text = (
        f"It is on {account.cycle}. Its next bill starts where the last one ended, runs to the new "
        "cycle's next read, and is prorated."
    )
    return screen.act(request, account, _CycleForm(posted(request)), "Change the cycle", text, do)
