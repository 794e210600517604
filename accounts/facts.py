"""Dated facts: the one place they come from, and what makes a value acceptable."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date
from itertools import pairwise

from django.db.models import Q

from accounts.models import Account, Fact, Hookup, Status, StatusChange
from accounts.services import parse_services
from tabular import values
from tariffs.engine.definitions import Method
from tariffs.engine.facts import (
    CLASS,
    CUSTOMER_SINCE,
    FIRE_FLOW,
    METERED_SINCE,
    SERVICES,
    SHUT_OFF,
    ZONE,
    Timeline,
    always,
    as_number,
    comparable,
    value_on,
)
from tariffs.engine.period import Connection
from tariffs.engine.tariff import Tariff
from tariffs.engine.volume_rules import Role

# No rate can have a name with spaces, so this never changes a price.
OFF_FOR_NONPAYMENT = "off for nonpayment"
_FROM_STATUS = {SHUT_OFF: Status.SEASONAL, OFF_FOR_NONPAYMENT: Status.NONPAYMENT}


def timelines(accounts: Collection[Account]) -> dict[int, dict[str, Timeline]]:
    """By account. While it lasts, an account's own fact overrides the utility's."""
    stored: dict[int | None, list[Fact]] = defaultdict(list)
    for fact in Fact.objects.filter(Q(account__in=accounts) | Q(account=None)):
        stored[fact.account_id].append(fact)
    shared, shut_offs = timelines_of(stored[None]), _load_shut_offs(accounts)
    return {
        account.pk: layered(
            {**shared, CLASS: always(account.customer_class.code)},
            layered(timelines_of(stored[account.pk]), shut_offs.get(account.pk, {})),
        )
        for account in accounts
    }


def _load_shut_offs(accounts: Collection[Account]) -> dict[int, dict[str, Timeline]]:
    """The facts that come from the status, for each account whose water was ever off."""
    off = StatusChange.objects.filter(account__in=accounts, status__in=_FROM_STATUS.values())
    histories = defaultdict(list)
    for change in StatusChange.objects.filter(account__in=off.values("account")):
        histories[change.account_id].append(change)
    return {
        pk: {name: days for name, status in _FROM_STATUS.items() if (days := _trace(own, status))}
        for pk, own in histories.items()
    }


def _trace(history: Sequence[StatusChange], status: Status) -> Timeline:
    """Gives "yes" on the days that an account has a status.

    Only turning the water on ends it, since water that is off stays off for a lock or a final bill.
    """
    by_day = {
        change.date: "yes" if change.status == status else ""
        for change in history
        if change.status in (status, Status.ACTIVE)
    }
    steps = pairwise([(date.min, ""), *by_day.items()])
    return [(day, value) for (_, before), (day, value) in steps if value != before]


def timelines_of(facts: Iterable[Fact]) -> dict[str, Timeline]:
    found: dict[str, list[tuple[date, str]]] = defaultdict(list)
    for fact in sorted(facts, key=lambda fact: fact.effective):
        own = found[fact.name]
        if own and own[-1][0] >= fact.effective:
            own.pop()
        own += [(fact.effective, fact.value), *([(fact.until, "")] if fact.until else [])]
    return dict(found)


def layered(under: Mapping[str, Timeline], over: Mapping[str, Timeline]) -> dict[str, Timeline]:
    facts = {**under, **over}
    for name in under.keys() & over.keys():
        days = sorted({day for day, _ in [*under[name], *over[name]]})
        facts[name] = [(d, value_on(over[name], d) or value_on(under[name], d) or "") for d in days]
    return facts


def hookup_facts(hookups: Sequence[Hookup]) -> dict[str, Timeline]:
    facts = {CUSTOMER_SINCE: always(str(min(hookup.start_date for hookup in hookups)))}
    if metered := min((s.start_date for s in hookups if s.meter_id), default=None):
        facts[METERED_SINCE] = [(metered, str(metered))]
    return facts


def connections(hookups: Iterable[Hookup]) -> list[Connection]:
    """What pays a charge for its size."""
    return [
        Connection(hookup.size, hookup.start_date, hookup.until, Role(hookup.role))
        for hookup in hookups
        if not (hookup.meter and hookup.meter.low_flow)
    ]


class FactRules:
    """What the stored rates, drafts included, can make use of."""

    def __init__(self, tariff: Tariff) -> None:
        self._definitions, self._services = tariff.definitions, tariff.services
        self._leaks = tariff.leak_facts
        self._choices: dict[str, Collection[str]] = {
            name: fact.choices for name, fact in self._definitions.items()
        }
        self._choices |= {CLASS: tariff.classes, ZONE: tariff.zones}
        self._numbers = {FIRE_FLOW, *(fact.at_most for fact in self._definitions.values())}.union(
            *(c.quantities for r in tariff.resolutions for s in r.schedules for c in s.charges),
            (name for name, fact in self._definitions.items() if fact.rule),
        )

    def parse(self, name: str, value: str) -> str:
        if len(value) > 100:
            raise ValueError("is longer than 100 characters")
        if name == SERVICES:
            return parse_services(value, self._services)
        if self.is_peak(name):
            raise ValueError("would be charged on every bill. Record peaks on the account's page")
        if choices := self._choices.get(name):
            for choice in choices:
                if comparable(name, choice) == comparable(name, value):
                    return choice
            raise ValueError(f"is not a {name} in the rates, which have {', '.join(choices)}")
        if name in (CUSTOMER_SINCE, METERED_SINCE):
            return str(values.day(value))
        if name in self._numbers and as_number(value) is None:
            return f"{values.amount(value):f}"
        return value

    def is_derived(self, name: str) -> bool:
        return name in self._definitions and self._definitions[name].rule is not None

    def is_peak(self, name: str) -> bool:
        rule = self._definitions[name].rule if name in self._definitions else None
        return bool(rule and rule.method == Method.PEAK)

    def objections(self, facts: Sequence[Fact]) -> Iterator[tuple[Fact, str]]:
        """To one account's facts, taken together. Each reason reads on from the fact's value."""
        dated = timelines_of(facts)
        for fact in facts:
            if fact.name in self._leaks and fact.until is None:
                yield fact, "would put every bill on the leak rate. Accept a leak on its bill"
        for name, definition in self._definitions.items():
            own = sorted((f for f in facts if f.name == name), key=lambda fact: fact.effective)
            limits = dated.get(definition.at_most, ())
            for day in sorted({day for day, _ in [*dated.get(name, ()), *limits]} if own else ()):
                value, most = (as_number(value_on(t, day) or "") for t in (dated[name], limits))
                if value is not None and most is not None and value > most:
                    fact = [fact for fact in own if fact.effective <= day][-1]
                    yield fact, f"is over the {self._definitions[definition.at_most].label}, {most}"
            for old, new in pairwise(own) if definition.on_notice else ():
                if reason := _mistimed(old, new):
                    yield new, reason


def _mistimed(old: Fact, new: Fact) -> str:
    before, after = as_number(old.value) or 0, as_number(new.value) or 0
    if before == after:
        return ""
    if new.notice is None:
        return "is a change, so it needs the date on which notice was given"
    first, last = date(new.notice.year + 1, 1, 1), date(new.notice.year + 1, 12, 31)
    if after < before and new.effective != first:
        return f"is a decrease, which takes effect on the January 1 after the notice, {first}"
    if not new.notice <= new.effective <= last:
        return f"is an increase, which takes effect between the notice and {last}"
    return ""
