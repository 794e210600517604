"""Typing reads down a route, and the route's sheet."""

from datetime import date
from decimal import Decimal
from typing import Any

from django import forms
from django.core.paginator import Paginator
from django.db import transaction
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import redirect
from django.utils.text import slugify

from accounts import reads
from accounts.doubts import QuestionedError
from accounts.models import Read, Utility
from accounts.reads import ChangedSinceError, EnteredRead
from accounts.route_files import list_routes
from basics.fields import TypedNumber
from basics.figures import counted, date_text
from billing.reports.downloads import send_table
from office.admin.base import Screen
from office.admin.questions import answers
from office.desk import handhelds
from office.fields import PastDay
from tabular import values
from tariffs.forms import Day

# A read and whether it is an estimate.
_Stored = tuple[Decimal | None, bool]
_NONE: _Stored = (None, False)
_METERS_A_PAGE = 25
_SHEET = ["order", "address", "account", "name", "meter", "last_date", "last_read", "date", "read"]


class _RouteForm(forms.Form):
    route = forms.ChoiceField(required=False)
    day = Day(label="Read on")

    def __init__(self, data: Any) -> None:
        super().__init__(
            data if "day" in data else None, initial={"day": Utility.current().today()}
        )
        self.fields["route"].choices = [(name, name or "No route") for name in list_routes()]  # type: ignore[attr-defined]


class _DayForm(forms.Form):
    read_on = PastDay(label="Read on")


class _StopForm(forms.Form):
    read = TypedNumber(values.amount, required=False)
    estimated = forms.BooleanField(label="Estimate", required=False)
    # The day and the stored read that the boxes were filled from.
    shown = forms.CharField(widget=forms.HiddenInput, required=False)

    def __init__(self, data: Any, hookup: Any, day: date, stored: _Stored = _NONE) -> None:
        initial = {"read": stored[0], "estimated": stored[1], "shown": _write_shown(day, stored)}
        super().__init__(data, initial=initial, prefix=f"m{hookup.meter_id}")
        self.hookup = hookup
        self.questioned: QuestionedError | None = None
        self.last = (hookup.last_date, hookup.last_read)
        if hookup.last_date is None:
            self.last = (hookup.start_date, hookup.start_read)

    def save(self, day: date) -> bool:
        """Saves the read, if it was typed or changed on this page."""
        typed = self.cleaned_data["read"], self.cleaned_data["estimated"]
        shown_day, shown = _read_shown(self.cleaned_data["shown"] or self.initial["shown"], day)
        if typed[0] is None or typed == shown:
            return False
        meter = self.hookup.meter
        try:
            reads.save_reads(
                [EnteredRead(meter, day, *typed, shown if shown_day == day else _NONE)]
            )
        except QuestionedError as error:
            self.questioned = error
            return False
        except ChangedSinceError as error:
            self.add_error("read", f"{error.change} Save again to replace it with yours.")
        except forms.ValidationError as error:
            self.add_error("read", error)
            return False
        # If the page is drawn again, it starts from what is stored now.
        self.data[self.add_prefix("shown")] = _write_shown(day, reads.find_stored(meter, day))  # type: ignore[index]
        return not self.errors

    @property
    def needs_a_look(self) -> bool:
        return bool(self.errors or self.questioned)


def _write_shown(day: date, stored: _Stored) -> str:
    return f"{day} {'' if stored[0] is None else f'{stored[0]:f}'} {stored[1]}"


def _read_shown(text: str, day: date) -> tuple[date, _Stored]:
    try:
        when, value, estimated = text.split(" ")
        return date.fromisoformat(when), (
            values.amount(value) if value else None,
            estimated == "True",
        )
    except ValueError:
        return day, _NONE


def route(screen: Screen, request: HttpRequest) -> HttpResponseBase:
    if "unread" in request.GET:
        return handhelds.unread(screen, request)
    chosen = _RouteForm(request.GET)
    if not chosen.is_valid():
        file = handhelds.RouteFileForm(request.GET)
        if sent := file.send():
            return sent
        context: dict[str, Any] = {"file": file, "missing": handhelds.list_missing()}
        return screen.page(request, "route", "Read a route", chosen=chosen, **context)
    name, day = chosen.cleaned_data["route"], chosen.cleaned_data["day"]
    hookups = reads.route(name, day)
    if "sheet" in request.GET:
        rows = (_sheet_row(hookup, day) for hookup in hookups)
        return send_table(f"route-{slugify(name)}-{day}", request.GET["sheet"], _SHEET, rows)
    page = Paginator(hookups, _METERS_A_PAGE).get_page(request.GET.get("page"))
    meters = [hookup.meter_id for hookup in page]
    stored = {
        meter: (value, estimated)
        for meter, value, estimated in Read.objects.filter(meter__in=meters, date=day).values_list(
            "meter", "value", "estimated"
        )
    }
    data = None
    if request.method == "POST":
        (data := request.POST.copy()).setdefault("read_on", day.isoformat())
    when = _DayForm(data, initial={"read_on": day})
    stops = [_StopForm(data, s, day, stored.get(s.meter_id or 0, _NONE)) for s in page]
    if when.is_valid() and _save(screen, request, stops, day := when.cleaned_data["read_on"]):
        query = request.GET.copy()
        query["day"] = day.isoformat()
        query["page"] = str(page.next_page_number() if page.has_next() else page.number)
        return redirect(f"{request.path}?{query.urlencode()}")
    context = {"chosen": chosen, "page": page, "stops": stops, "when": when}
    return screen.page(request, "route", "Read a route", **context)


@transaction.atomic
def _save(screen: Screen, request: HttpRequest, stops: list[_StopForm], day: date) -> bool:
    """Good reads are saved even when others are refused: a reader may be far from the office."""
    saved = 0
    for stop in stops:
        with answers(request):
            saved += stop.is_valid() and stop.save(day)
    said = f"Saved {counted(saved, 'read')} for {date_text(day)}."
    if left := [stop.hookup.meter.number for stop in stops if stop.needs_a_look]:
        unsaved = f"{counted(len(left), 'read')} not saved: see meter {', '.join(left)} below."
        screen.message_user(request, f"{unsaved} {said}", "error")
    else:
        screen.message_user(request, said, "success")
    return not left


def _sheet_row(hookup: Any, day: date) -> list[Any]:
    account, last = hookup.account, _StopForm(None, hookup, day).last
    place = [account.premises.route_order, account.premises.address]
    return [*place, account.number, account.customer.name, hookup.meter.number, *last, day, None]
