"""Typing reads down a route, and the route's sheet."""

from datetime import date
from typing import Any

from django import forms
from django.core.paginator import Paginator
from django.db import transaction
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import redirect
from django.utils.text import slugify

from accounts import reads
from accounts.models import Cycle, Premises, Read, Utility
from basics.fields import TypedNumber
from basics.figures import counted, number_text
from billing.reports.downloads import send_table
from office.admin.base import Screen, posted
from tabular import values
from tariffs.forms import Day

_METERS_A_PAGE = 25
_SHEET = ["order", "address", "account", "name", "meter", "last_date", "last_read", "date", "read"]


class _RouteForm(forms.Form):
    route = forms.ChoiceField(required=False)
    day = Day(label="Read on")

    def __init__(self, data: Any) -> None:
        super().__init__(
            data if "day" in data else None, initial={"day": Utility.current().today()}
        )
        names = sorted(set(Premises.objects.values_list("route", flat=True)))
        self.fields["route"].choices = [(name, name or "No route") for name in names]  # type: ignore[attr-defined]


class _StopForm(forms.Form):
    read = TypedNumber(values.amount, required=False)
    estimated = forms.BooleanField(label="Estimate", required=False)

    def __init__(self, data: Any, hookup: Any, stored: Read | None) -> None:
        initial = {"read": stored.value, "estimated": stored.estimated} if stored else {}
        super().__init__(data, initial=initial, prefix=f"m{hookup.meter_id}")
        self.hookup = hookup
        self.last = (hookup.last_date, hookup.last_read)
        if hookup.last_date is None:
            self.last = (hookup.start_date, hookup.start_read)

    @property
    def is_lower(self) -> bool:
        read, last = self.cleaned_data["read"], self.last[1]
        return last is not None and read < last and not self.hookup.meter.rollover(last, read)


def route(screen: Screen, request: HttpRequest) -> HttpResponseBase:
    chosen = _RouteForm(request.GET)
    if not chosen.is_valid():
        return screen.page(request, "route", "Read a route", chosen=chosen, missing=_missing())
    name, day = chosen.cleaned_data["route"], chosen.cleaned_data["day"]
    hookups = reads.route(name, day)
    if "sheet" in request.GET:
        rows = (_sheet_row(hookup, day) for hookup in hookups)
        return send_table(f"route-{slugify(name)}-{day}", request.GET["sheet"], _SHEET, rows)
    page = Paginator(hookups, _METERS_A_PAGE).get_page(request.GET.get("page"))
    meters = [hookup.meter_id for hookup in page]
    stored = {read.meter_id: read for read in Read.objects.filter(meter__in=meters, date=day)}
    stops = [_StopForm(posted(request), s, stored.get(s.meter_id or 0)) for s in page]
    if request.method == "POST" and _save(screen, request, stops, day):
        query = request.GET.copy()
        query["page"] = str(page.next_page_number() if page.has_next() else page.number)
        return redirect(f"{request.path}?{query.urlencode()}")
    return screen.page(request, "route", "Read a route", chosen=chosen, page=page, stops=stops)


@transaction.atomic
def _save(screen: Screen, request: HttpRequest, stops: list[_StopForm], day: date) -> bool:
    """Good reads are saved even when others are refused: a reader may be far from the office."""
    typed = [stop for stop in stops if stop.is_valid() and stop.cleaned_data["read"] is not None]
    for stop in typed:
        data, meter = stop.cleaned_data, stop.hookup.meter
        try:
            if day > Utility.current().today():
                raise forms.ValidationError("The date is after today.")
            reads.save_read(meter, day, data["read"], data["estimated"])
        except forms.ValidationError as error:
            stop.add_error("read", error)
            continue
        if stop.is_lower:
            lower = f"Meter {meter} reads lower than last time, {number_text(stop.last[1])}."
            screen.message_user(request, f"{lower} It is saved. Look again if you can.", "warning")
    saved = sum(not stop.errors for stop in typed)
    screen.message_user(request, f"Saved {counted(saved, 'read')}.", "success")
    return not any(stop.errors for stop in stops)


def _sheet_row(hookup: Any, day: date) -> list[Any]:
    account, last = hookup.account, _StopForm(None, hookup, None).last
    place = [account.premises.route_order, account.premises.address]
    return [*place, account.number, account.customer.name, hookup.meter.number, *last, day, None]


def _missing() -> list[tuple[Cycle, date, int, Any]]:
    utility, found = Utility.current(), []
    for cycle in Cycle.objects.all():
        day, hookups = reads.unread(cycle, utility)
        if count := hookups.count():
            found.append(
                (cycle, day, count, hookups.select_related("meter", "account__premises")[:50])
            )
    return found
