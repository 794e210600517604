"""Meter changes, seasonal shut-offs and changes of cycle, each in one form."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse

from accounts import moves, status
from accounts.models import Account, Cycle, Hookup, Meter, Status
from accounts.models.meters import ROLE_CHOICES
from basics.fields import TypedNumber
from basics.figures import date_text
from billing.runs.moves import change_cycle
from office.admin.base import Screen, posted
from office.fields import PastDay
from office.opening.saying import go_back
from tabular import values


def make_read_boxes(form: forms.Form, account: Account) -> dict[str, Hookup]:
    """Adds a box for each of the account's last meters, and gives each box's hookup."""
    metered = {f"read_{s.pk}": s for s in status.list_last_hookups(account) if s.meter}
    for name, hookup in metered.items():
        label = f"Read of meter {hookup.meter} that day"
        form.fields[name] = TypedNumber(values.amount, label=label)
    return metered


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


class _SeasonForm(forms.Form):
    day = PastDay(label="Date")
    # What the page was drawn for, so that a second click doesn't turn the water back again.
    becomes = forms.CharField(required=False, widget=forms.HiddenInput)


def season(screen: Screen, request: HttpRequest, account: Account) -> HttpResponse:
    is_off = moves.shut_off_since(account)
    becomes = Status.ACTIVE if is_off else Status.SEASONAL
    if request.POST.get("becomes", becomes) != becomes:
        return go_back(screen, request, account, "That has been entered already.")
    form = _SeasonForm(posted(request), initial={"becomes": becomes})
    metered = make_read_boxes(form, account)

    def do(data: dict[str, Any]) -> str:
        reads = {hookup.pk: data[name] for name, hookup in metered.items()}
        (moves.restart if is_off else moves.shut_off)(account, data["day"], reads)
        return f"The water is {'on again' if is_off else 'off'} from {date_text(data['day'])}."

    text = (
        "While the water is off, fixed charges go on unless the rates say otherwise, and a period "
        "with no read is estimated at no use. Charge any fee for the visit separately."
    )
    verb = "Restart" if is_off else "Shut off for the season"
    return screen.act(request, account, form, verb, text, do)


class _TakeBackForm(forms.Form):
    change = forms.CharField(widget=forms.HiddenInput)


def take_back(screen: Screen, request: HttpRequest, account: Account) -> HttpResponse:
    last = moves.find_last_season(account)
    if last is None or request.POST.get("change", str(last.pk)) != str(last.pk):
        return go_back(screen, request, account, "No shut-off or restart is left to take back.")
    what = "shut-off for the season" if last.status == Status.SEASONAL else "restart"
    named = f"{what} of {date_text(last.date)}"

    def do(data: dict[str, Any]) -> str:
        moves.take_back_season(last)
        return f"Took back the {named}."

    text = f"This removes the {named}, as if it had never been entered. That day's reads stay."
    form = _TakeBackForm(posted(request), initial={"change": last.pk})
    return screen.act(request, account, form, "Take back", text, do)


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
