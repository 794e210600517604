"""Figures that come from all the accounts of a class, for each meter size."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from django.db.models import OuterRef, Q, QuerySet, Subquery

from accounts.calendar import months_after
from accounts.chunks import chunk_accounts
from accounts.facts import connections, timelines
from accounts.measures import Gauge, average, mean, percentile
from accounts.models import Account, Hookup, Read
from accounts.usage import Register, load_registers
from basics.figures import rounded
from tariffs.engine.definitions import Method
from tariffs.engine.facts import CLASS, Timeline, value_on
from tariffs.engine.period import Question, largest
from tariffs.engine.sizes import canonical_size, inches
from tariffs.engine.units import ratio
from tariffs.engine.volume_rules import Meters, Role

# The longest cycle, and then some, so that the read before the first month is loaded.
_MONTHS_BEFORE = 14
_MONTHS_MEASURED = 13


class PeerFigure(NamedTuple):
    figure: Fraction
    sample: int


def peer_figures(question: Question) -> dict[str, PeerFigure]:
    """By meter size: the mean of the accounts' averages, or a percentile of their months."""
    rule, months = question.rule, question.rule.months(question.start)
    samples: dict[str, list[Fraction]] = defaultdict(list)
    for registers, classes in _accounts(
        question.peers, months_after(months[0][0], -_MONTHS_BEFORE)
    ):
        gauge, lines = Gauge(registers, question), connections(r.hookup for r in registers)
        if rule.method == Method.AVERAGE:
            figures = [(months[-1][1], average(gauge, question))]
        else:
            figures = [(end, gauge.use(start, end)) for start, end in months]
        for end, figure in figures:
            last_day = end - timedelta(1)
            if figure is not None and value_on(classes, last_day) == question.peers:
                # Rounded, or a city's sum would have a denominator thousands of digits long.
                samples[canonical_size(largest(lines, last_day))].append(
                    Fraction(rounded(figure, 12))
                )
    return {
        size: PeerFigure(
            mean(sample)
            if rule.percentile is None
            else percentile(sample, Fraction(rule.percentile)),
            len(sample),
        )
        for size, sample in samples.items()
    }


def _accounts(code: str, since: date) -> Iterator[tuple[list[Register], Timeline]]:
    """Each metered account that is in the class, or ever was."""
    ever = Q(customer_class__code=code) | Q(facts__name=CLASS, facts__value=code)
    ids = list(Account.objects.filter(ever).order_by("pk").values_list("pk", flat=True).distinct())
    for chunk in chunk_accounts(ids):
        facts = timelines(
            list(Account.objects.filter(pk__in=chunk).select_related("customer_class"))
        )
        hookups = list(Hookup.objects.filter(account__in=chunk).select_related("meter"))
        for account, registers in load_registers(hookups, since).items():
            yield registers, facts[account][CLASS]


def measure_daily_use(accounts: QuerySet[Account], through: date) -> Iterator[tuple[str, float]]:
    """Each account's largest meter and gallons a day, from its first and last read of the year."""
    since = months_after(through, -_MONTHS_MEASURED)
    reads = Read.objects.filter(
        meter=OuterRef("meter"),
        date__gte=OuterRef("start_date"),
        date__range=(since, through),
        estimated=False,
    )
    ends = {
        f"{end}_{column}": Subquery(reads.order_by(order).values(column)[:1])
        for end, order in (("first", "date"), ("last", "-date"))
        for column in ("date", "value")
    }
    hookups = Hookup.objects.filter(account__in=accounts.values("pk"), meter__isnull=False)
    hookups = hookups.filter(role__in=[role for role in Role if role.weight(Meters.WATER)])
    serving = hookups.exclude(end_date__lt=through).order_by().annotate(**ends)
    meter = ("meter__size", "meter__unit", "meter__multiplier")
    sizes: dict[int, str] = {}
    rates: dict[int, float] = defaultdict(float)
    for account, start, start_read, size, unit, multiplier, *read in serving.values_list(
        "account", "start_date", "start_read", *meter, *ends
    ):
        first: tuple[date, Decimal] = (read[0], read[1])
        if start >= since and start_read is not None:
            first = (start, start_read)
        if read[2] and read[2] > first[0] and read[3] >= first[1]:
            gallons = float((read[3] - first[1]) * multiplier) * float(ratio(unit, "gal"))
            rates[account] += gallons / (read[2] - first[0]).days
            sizes[account] = max(sizes.get(account, size), size, key=lambda s: inches(s) or 0)
    return ((canonical_size(sizes[account]), rate) for account, rate in rates.items())
