"""Names the meters that a reader's file passed over."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from datetime import date

from accounts.models import Cycle, Utility
from accounts.reads import WALKING_ORDER, filter_unread, in_service
from basics.figures import counted, date_text

_MOST_METERS, _MOST_ROUTES = 20, 10
# A route's name, and a cycle: one route may hold meters that are read in other months.
_Round = tuple[str, int]


def warn_of_unread(latest: Mapping[str, date], skipped: Collection[str]) -> list[str]:
    """Of the routes that a file reads, the meters that still have no read for its last day.

    `latest` has each meter's last day in the file, and `skipped` those that it gave no read for.
    Reads away from the cycle's dates, such as final ones, count only if they are half of a route.
    """
    utility, day = Utility.current(), max(latest.values())
    read_now = {m for m, last in latest.items() if (day - last).days <= 2 * utility.read_window}
    columns = ("account__premises__route", "account__cycle", "meter__number")
    sizes, read, tried = Counter[_Round](), Counter[_Round](), set[_Round]()
    for route, cycle, meter in in_service(day).order_by().values_list(*columns).iterator():
        sizes[route, cycle] += 1
        if meter in read_now:
            read[route, cycle] += 1
        elif meter in skipped:
            tried.add((route, cycle))
    calendars = {cycle.pk: cycle.calendar for cycle in Cycle.objects.all()}
    unread: dict[str, list[str]] = defaultdict(list)
    for cycle, calendar in calendars.items():
        due = calendar.counted_as(day, utility.read_window)
        routes = {route for route, own in tried if own == cycle} | {
            route
            for (route, own), count in read.items()
            if own == cycle and (calendar.is_scheduled(due) or 2 * count >= sizes[route, cycle])
        }
        if not routes:
            continue
        stops = filter_unread(in_service(day).filter(account__cycle=cycle), due, utility)
        named = ("account__premises__route", "meter__number", "account__premises__address")
        for route, meter, address in stops.order_by(*WALKING_ORDER).values_list(*named):
            if route in routes and meter not in read_now:
                unread[route].append(f"{meter} at {address}")
    warnings = [_describe(*each, day) for each in list(unread.items())[:_MOST_ROUTES]]
    if more := sum(map(len, list(unread.values())[_MOST_ROUTES:])):
        warnings.append(f"Other routes have {counted(more, 'unread meter')} in all.")
    return warnings


def _describe(route: str, meters: list[str], day: date) -> str:
    said = f"No read near {date_text(day)} for {counted(len(meters), 'meter')}"
    said += f" on route {route}" if route else ""
    more = f"; and {len(meters) - _MOST_METERS:,} more" if meters[_MOST_METERS:] else ""
    return f"{said}: {'; '.join(meters[:_MOST_METERS])}{more}."
