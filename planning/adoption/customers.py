"""An ordinary customer of each class: like its accounts, or assumed where it has none."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from statistics import median

from accounts.facts import connections, timelines
from accounts.models import Account, Hookup
from accounts.status import filter_open, with_class
from billing.models import Bill
from tariffs.engine.facts import values_on
from tariffs.engine.period import largest

# Gallons a month, for a class with no bills.
_ASSUMED_USE = 5000
_SAMPLED = 50


@dataclass(frozen=True)
class Customer:
    # How many open accounts its class has.
    peers: int = 0
    size: str = ""
    gallons_a_month: float = _ASSUMED_USE
    facts: Mapping[str, str] = field(default_factory=dict)


def find_customers(day: date, today: date) -> dict[str, Customer]:
    """By class: the commonest meter size and facts, and the middle of a year's use."""
    day, ids = max(day, today), defaultdict(list)
    every = with_class(filter_open(Account.objects.order_by("pk"), today), day)
    for pk, code in every.values_list("pk", "class_code"):
        ids[code].append(pk)
    samples = {code: own[:: len(own) // _SAMPLED + 1] for code, own in ids.items()}
    if not (sampled := [pk for own in samples.values() for pk in own]):
        return {}
    dated = timelines(Account.objects.filter(pk__in=sampled).select_related("customer_class"))
    hookups, uses = defaultdict(list), defaultdict(list)
    for hookup in Hookup.objects.filter(account__in=sampled).select_related("meter"):
        hookups[hookup.account_id].append(hookup)
    recent = Bill.objects.issued().filter(end__gt=today - timedelta(366), gallons_a_day__gt=0)
    for pk, use in recent.filter(account__in=sampled).values_list("account", "gallons_a_day"):
        uses[pk].append((use or 0) * 365.25 / 12)
    customers = {}
    for code, own in samples.items():
        facts = [values_on(dated[pk], day) for pk in own]
        usual = {name: _commonest(f.get(name, "") for f in facts) for name in set().union(*facts)}
        customers[code] = Customer(
            len(ids[code]),
            _commonest(largest(connections(hookups[pk]), day) for pk in own),
            median([use for pk in own for use in uses[pk]] or [_ASSUMED_USE]),
            {name: value for name, value in usual.items() if value},
        )
    return customers


def _commonest(values: Iterable[str]) -> str:
    return Counter(values).most_common(1)[0][0]
