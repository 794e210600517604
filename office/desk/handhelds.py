"""Route files for handhelds, and the meters that are still to be read."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from django import forms
from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from accounts import reads
from accounts.layouts import list_layouts
from accounts.models import Cycle, Hookup, Utility
from accounts.route_files import list_routes, list_stops, write_route
from office.admin.base import Screen
from office.downloads import named_file
from tabular.files import FileError
from tariffs.forms import Day

_FIRST_SHOWN, _METERS_A_PAGE = 20, 200
# A route may have any name, or none, so each choice but "all" begins with this.
_ONE = "="


@dataclass(frozen=True)
class Missing:
    """The meters of a cycle that have no read for one of its days."""

    cycle: Cycle
    day: date
    hookups: QuerySet[Hookup]
    total: int

    @property
    def key(self) -> str:
        return f"{self.cycle.pk}-{self.day}"

    @property
    def first(self) -> QuerySet[Hookup]:
        return self.hookups[:_FIRST_SHOWN]


def list_missing() -> list[Missing]:
    """For each cycle's latest day, and for its next once the reading for that has begun."""
    utility, found = Utility.current(), []
    today = utility.today()
    for cycle in Cycle.objects.all():
        rounds = [reads.unread(cycle, utility)]
        if ((coming := cycle.calendar.period(today)[1]) - today).days <= utility.read_window:
            serving = reads.in_service(coming).filter(account__cycle=cycle)
            if (left := reads.filter_unread(serving, coming, utility)).count() < serving.count():
                rounds.append((coming, left))
        for day, hookups in rounds:
            if total := hookups.count():
                listed = hookups.select_related("meter", "account__premises")
                found.append(Missing(cycle, day, listed.order_by(*reads.WALKING_ORDER), total))
    return found


class RouteFileForm(forms.Form):
    prefix = "file"
    route = forms.ChoiceField(label="Routes", required=False)
    layout = forms.ChoiceField()
    day = Day(label="Day of the reading")

    def __init__(self, data: Any, only: Missing | None = None) -> None:
        super().__init__(
            data if "file-layout" in data else None, initial={"day": Utility.current().today()}
        )
        self._only = only
        self._layouts = {layout.name: layout for layout in list_layouts("route")}
        fields: dict[str, Any] = self.fields
        routes = [(_ONE + name, name or "No route") for name in list_routes()]
        fields["route"].choices = [("", "All routes"), *routes]
        fields["layout"].choices = [(name, name) for name in self._layouts]
        if len(routes) < 2:
            del fields["route"]

    def send(self) -> HttpResponse | None:
        """The file. With none, the form has the reason, unless no file was asked for."""
        if not self.is_valid():
            return None
        day, chosen = self.cleaned_data["day"], self.cleaned_data.get("route")
        route = chosen.removeprefix(_ONE) if chosen else None
        layout, stops = self._layouts[self.cleaned_data["layout"]], list_stops(day, route)
        if self._only:
            stops = stops.filter(pk__in=self._only.hookups.values("pk"))
        try:
            text = write_route(layout, stops, day)
        except FileError as error:
            self.add_error(None, str(error))
            return None
        title = f"{'unread' if self._only else 'route'} {route or ''} {day}"
        return named_file(text.encode(), title, "txt" if layout.is_fixed_width else "csv")


def unread(screen: Screen, request: HttpRequest) -> HttpResponse:
    missing = next((each for each in list_missing() if each.key == request.GET["unread"]), None)
    if missing is None:
        screen.message_user(request, "That list of unread meters is out of date.", "info")
        return redirect(request.path)
    file = RouteFileForm(request.GET, missing)
    page = Paginator(missing.hookups, _METERS_A_PAGE).get_page(request.GET.get("page"))
    return file.send() or screen.page(
        request, "unread", "Unread meters", missing=missing, file=file, page=page
    )
