"""How much water accounts of a class and meter size use, to judge one that has no history yet."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import OuterRef, QuerySet, Subquery

from accounts.calendar import months_after
from accounts.models import Account, Hookup, Read, Utility
from accounts.status import with_class
from billing.models import PeerFigures, Run, wordings
from tariffs.engine.sizes import canonical_size, inches
from tariffs.engine.units import ratio
from tariffs.engine.volume_rules import Meters, Role

_MONTHS = 13


class _Use(NamedTuple):
    """Gallons a day, over the accounts of one size."""

    total: float
    accounts: int
    highest: float


class Neighbors:
    """It goes by reads, not bills, so that it serves in a utility's first run too."""

    def __init__(self, run: Run, utility: Utility) -> None:
        self._run, self._utility = run, utility
        self._known: dict[str, dict[str, Any]] = {}

    def object_to(self, account: Account, code: str, size: str, gallons_a_day: float) -> str:
        """Says why the use is unusual among the accounts of a class and size, if it is."""
        use = _Use(*self._figures(code).get(canonical_size(size), (0, 0, 0)))
        factor, others = self._utility.peer_factor, use.accounts - 1
        if use.accounts < self._utility.fewest_peers or not others:
            return ""
        # The mean of the others is at least this, which spares nearly every account a query.
        if gallons_a_day <= factor * (use.total - use.highest) / others:
            return ""
        own = [rate for _, rate in _measure(Account.objects.filter(pk=account.pk), self._run)]
        mean = (use.total - sum(own)) / (use.accounts - len(own))
        if mean < 1 or gallons_a_day <= factor * mean * (1 + 1e-9):
            return ""
        return wordings.HIGH_AMONG_PEERS(
            gallons=f"{gallons_a_day:,.0f}", factor=factor, mean=f"{mean:,.0f}", size=size
        )

    def _figures(self, code: str) -> dict[str, Any]:
        """The first batch to need them keeps them for the run. A run for a few accounts, which
        someone is waiting for, takes the latest that were kept."""
        if code not in self._known:
            kept = PeerFigures.objects.filter(question=f"{code} use a day").order_by("pk")
            found = (kept if self._run.purpose else kept.filter(run=self._run)).last()
            self._known[code] = (found or self._work_out(code)).figures
        return self._known[code]

    def _work_out(self, code: str) -> PeerFigures:
        rates = defaultdict(list)
        accounts = with_class(Account.objects.all(), self._run.through).filter(class_code=code)
        for size, rate in _measure(accounts, self._run):
            rates[size].append(rate)
        figures = {size: _Use(sum(own), len(own), max(own)) for size, own in rates.items()}
        return self._run.peer_figures.create(question=f"{code} use a day", figures=figures)


def _measure(accounts: QuerySet[Account], run: Run) -> Iterator[tuple[str, float]]:
    """Each account's largest meter and gallons a day, from its first and last read of the year."""
    since = months_after(run.through, -_MONTHS)
    reads = Read.objects.filter(
        meter=OuterRef("meter"),
        date__gte=OuterRef("start_date"),
        date__range=(since, run.through),
        estimated=False,
    )
    ends = {
        f"{end}_{column}": Subquery(reads.order_by(order).values(column)[:1])
        for end, order in (("first", "date"), ("last", "-date"))
        for column in ("date", "value")
    }
    hookups = Hookup.objects.filter(account__in=accounts.values("pk"), meter__isnull=False)
    hookups = hookups.filter(role__in=[role for role in Role if role.weight(Meters.WATER)])
    serving = hookups.exclude(end_date__lt=run.through).order_by().annotate(**ends)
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
