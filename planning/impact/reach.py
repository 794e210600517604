"""What a resolution would do to the accounts and the bills that there are."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

from django.db.models import Q, QuerySet

from accounts.facts import connections, timelines
from accounts.models import Account, Hookup
from basics.figures import counted
from billing.models import Bill
from tariffs.engine.errors import RateError
from tariffs.engine.facts import (
    ANY,
    CLASS,
    METER_SIZE,
    NUMBERS,
    SEASON,
    USAGE_MONTH,
    Timeline,
    values_on,
)
from tariffs.engine.period import Connection, largest, select_meters
from tariffs.engine.rates import FEES, PER_METER, Charge, Kind, Resolution
from tariffs.engine.segments import may_apply
from tariffs.engine.tariff import Step, Tariff
from tariffs.tables import class_name

_ACCOUNTS_AT_A_TIME = 1000


def touched_bills(tariff: Tariff, resolution: Resolution, since: date = date.min) -> QuerySet[Bill]:
    """Issued bills for days that the resolution covers. `tariff` includes it."""
    touched = Q(pk=None)
    for code, first, last in reach(tariff, resolution):
        if (first := max(first, since)) < last:
            days = Q(issued__gte=first, issued__lt=last)
            if not resolution.by_bill_date:
                days = Q(end__gt=first, start__lt=last)
            touched |= Q(days, class_code=code)
    return Bill.objects.issued().filter(touched).order_by("number")


def find_gaps(tariff: Tariff, resolution: Resolution, today: date) -> tuple[list[str], list[str]]:
    """Sizes, zones and other values in use that have no price, and facts that accounts lack."""
    steps = defaultdict(list)
    for code, first, last in reach(tariff, resolution):
        try:
            steps[code].append((first, last, tariff.in_force(code, first, first)))
        except RateError:
            # Validation reports a broken link between classes.
            continue
    found: dict[tuple[bool, str], dict[str, None]] = defaultdict(dict)
    for account, hookups, dated in _accounts():
        unbilled = account.billed_until
        for code in {value for _, value in dated[CLASS]}:
            for first, last, step in steps[code]:
                start = max(first, unbilled)
                lines = [c for c in connections(hookups) if c.end > start and c.start < last]
                facts = values_on(dated, max(start, min(today, last)))
                if start < last and lines and facts[CLASS] == code:
                    for gap in _gaps(tariff, step, facts, lines):
                        found[gap][account.number] = None
    texts: tuple[list[str], list[str]] = [], []
    for (only_missing, text), numbers in found.items():
        which = ", ".join(list(numbers)[:3]) + (" and others" if len(numbers) > 3 else "")
        texts[only_missing].append(f"{text} ({counted(len(numbers), 'account')}: {which}).")
    return texts


def reach(tariff: Tariff, resolution: Resolution) -> Iterator[tuple[str, date, date]]:
    """Each class and stretch of days whose prices come from the resolution, or follow its."""
    own = {schedule.customer_class for schedule in resolution.schedules} - {FEES}
    days = sorted(day for day in tariff.dates if day >= resolution.effective)
    for code in tariff.classes:
        stretch: tuple[date, object] | None = None
        for day in [*days, date.max]:
            step = tariff.latest(code, day)
            sources = (
                [c.follows_class for c in step.schedule.charges if c.follows_class] if step else []
            )
            steps = [tariff.latest(each, day) for each in [code, *sources] if each in own]
            ours = [id(s.schedule) for s in steps if s and s.resolution.name == resolution.name]
            live = ours if day < (resolution.repealed or date.max) else []
            if stretch and stretch[1] != live:
                yield code, stretch[0], day
                stretch = None
            if live and not stretch:
                stretch = day, live


def _accounts() -> Iterator[tuple[Account, list[Hookup], dict[str, Timeline]]]:
    ids = list(Account.objects.values_list("pk", flat=True))
    for at in range(0, len(ids), _ACCOUNTS_AT_A_TIME):
        chunk = ids[at : at + _ACCOUNTS_AT_A_TIME]
        accounts = list(Account.objects.filter(pk__in=chunk).select_related("customer_class"))
        hookups, facts = defaultdict(list), timelines(accounts)
        for hookup in Hookup.objects.filter(account__in=chunk).select_related("meter"):
            hookups[hookup.account_id].append(hookup)
        yield from ((account, hookups[account.pk], facts[account.pk]) for account in accounts)


def _gaps(
    tariff: Tariff, step: Step, given: dict[str, str], lines: list[Connection]
) -> Iterator[tuple[bool, str]]:
    resolution, schedule = step.resolution, step.schedule
    whose = class_name(tariff, schedule.customer_class)
    known = {**resolution.defaults, METER_SIZE: largest(lines, date.max), **given}
    for charge in schedule.charges:
        if charge.kind == Kind.VALUE or may_apply(charge, known):
            sizes = {given.get(METER_SIZE) or largest(lines, date.max, charge.meters)}
            if charge.per == PER_METER:
                sizes = {line.size for line in select_meters(lines, charge.meters)}
            for size in sorted(sizes):
                facts = known | {METER_SIZE: size}
                if not charge.possible(facts):
                    names = sorted(name for name in charge.conditions if facts.get(name))
                    case = " and ".join(f"{resolution.label(n)} {facts[n]}" for n in names)
                    yield False, f"{whose}: “{charge.name}” has no price for {case}"
                for name in _lacking(charge, step, facts):
                    yield (
                        True,
                        f"{whose}: bills will be held for lack of the {resolution.label(name)}",
                    )


def _lacking(charge: Charge, step: Step, facts: dict[str, str]) -> list[str]:
    resolution = step.resolution
    derived = {name for name, fact in resolution.facts.items() if fact.rule}
    derived |= step.schedule.optional
    derived |= {USAGE_MONTH, *step.schedule.values, *([SEASON] if resolution.seasons else [])}
    needed = charge.quantities.union(
        (name for name, value in charge.only_when.items() if value != ANY),
        *(rate.when for rate in charge.possible(facts)),
    )
    return sorted(n for n in needed - derived - NUMBERS.keys() if not facts.get(n))
