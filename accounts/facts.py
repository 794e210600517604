"""Dated facts: the one place they come from, and what makes a value acceptable."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date

from django.db.models import Q

from accounts.models import Account, Fact
from tariffs.engine.facts import CLASS, FIRE_FLOW, ZONE, Timeline, as_number, comparable
from tariffs.engine.rates import Tariff

_Timelines = dict[str, list[tuple[date, str]]]


def timelines(accounts: Collection[Account]) -> dict[int, dict[str, Timeline]]:
    """By account. From its first date on, an account's own fact overrides the utility's."""
    stored: dict[int | None, _Timelines] = defaultdict(lambda: defaultdict(list))
    rows = Fact.objects.filter(Q(account__in=accounts) | Q(account=None)).order_by("effective")
    for owner, name, effective, value in rows.values_list("account", "name", "effective", "value"):
        stored[owner][name].append((effective, value))
    result = {}
    for account in accounts:
        facts: dict[str, Timeline] = {
            **stored[None],
            CLASS: [(date.min, account.customer_class.code)],
        }
        for name, own in stored[account.pk].items():
            facts[name] = [*(old for old in facts.get(name, ()) if old[0] < own[0][0]), *own]
        result[account.pk] = facts
    return result


class FactRules:
    """What the stored rates, drafts included, can make use of."""

    def __init__(self, tariff: Tariff) -> None:
        self._codes = {CLASS: tariff.classes, ZONE: tariff.zones}
        self._numbers = {FIRE_FLOW}.union(
            *(c.quantities for r in tariff.resolutions for s in r.schedules for c in s.charges)
        )

    def parse(self, name: str, value: str) -> str:
        if len(value) > 100:
            raise ValueError("is longer than 100 characters")
        if codes := self._codes.get(name):
            for code in codes:
                if comparable(name, code) == comparable(name, value):
                    return code
            raise ValueError(f"is not a {name} in the rates, which have {', '.join(codes)}")
        if name in self._numbers and as_number(value) is None:
            raise ValueError("is not a number, zero or more")
        return value
