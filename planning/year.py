"""A year of issued bills, each as a period that the engine can price again."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from hashlib import sha256
from typing import Any, NamedTuple

from dateutil.relativedelta import relativedelta
from django.core.cache import cache
from django.db.models import Max, Min, QuerySet

from accounts.models import Utility
from accounts.peers import peer_figures
from accounts.usage import ReadError
from basics.figures import date_text
from billing.models import Bill, BillMeter, PeerFigures, Run
from billing.runs.basis import recall_period
from billing.runs.batches import BATCH_SIZE
from billing.runs.class_figures import KeptPeers
from billing.runs.periods import NoRead
from billing.runs.records import AccountRecords, load_records
from tariffs.engine.errors import RateError
from tariffs.engine.period import Period, Question

_YEAR, _DAY = relativedelta(years=1), timedelta(1)
_OF_A_BILL = (
    "account run start end calendar_end length final priced_on class_code total usage unit basis"
)


class _Peers(KeptPeers):
    """A figure that no bill has needed is worked out, but is not left where a bill would use it."""

    def _find(self, question: Question, key: str, kept: QuerySet[PeerFigures]) -> PeerFigures:
        def figures() -> dict[str, Any]:
            return {size: [str(f), n] for size, (f, n) in peer_figures(question).items()}

        # The accounts of a rehearsal that was cleared say nothing of today's.
        attempt = Utility.current().times_cleared
        name, week = f"peers-{attempt}-{sha256(key.encode()).hexdigest()}", 7 * 24 * 3600
        return kept.last() or PeerFigures(figures=cache.get_or_set(name, figures, week))


class Past(NamedTuple):
    account: AccountRecords
    bill: Bill
    peers: _Peers
    meters: list[BillMeter]

    def period(self) -> Period:
        """As it was billed, with the facts that staff have entered for other days or rates."""
        try:
            period = recall_period(self.bill, self.account, self.peers, self.meters)
        except (NoRead, ReadError) as error:
            raise RateError(str(error)) from None
        facts = dict(self.account.timetable.facts)
        for name, billed in period.facts.items():
            first, end = billed[0][0], self.bill.end
            now = [pair for pair in facts.get(name, ()) if not first <= pair[0] < end]
            facts[name] = sorted([*now, *(pair for pair in billed if pair[0] < end)])
        # A charge in advance is priced for the bill's own days, so the year has each day once.
        return replace(period, facts=facts, advance=None)


@dataclass(frozen=True)
class Year:
    """It goes by the cycles' calendars, so a read that came early or late adds no 13th bill."""

    through: date
    _peers: dict[int, _Peers] = field(default_factory=dict, compare=False)

    @classmethod
    def ending(cls, through: date | None = None) -> "Year":
        """By default, with the latest bills."""
        if not (through := through or latest_bills()):
            raise RateError("No bills have been issued yet.")
        if not (year := cls(through)).bills.exists():
            raise RateError(f"No bills were issued for {year}.")
        return year

    def __str__(self) -> str:
        return f"the year through {date_text(self.through)}"

    @property
    def after(self) -> date:
        # Either way of counting back can take in a February 28 or 29 too many.
        return max(self.through - _YEAR, self.through + _DAY - _YEAR - _DAY)

    @property
    def bills(self) -> QuerySet[Bill]:
        return Bill.objects.issued().filter(
            calendar_end__gt=self.after, calendar_end__lte=self.through
        )

    @property
    def shortfall(self) -> str:
        """Empty if the bills cover it, give or take a month."""
        span = self.bills.aggregate(first=Min("start"), last=Max("end"))
        if span["first"] is None or (span["last"] - span["first"]).days > 345:
            return ""
        return (
            f"The bills run only from {date_text(span['first'])} to {date_text(span['last'])}, so "
            "these figures are for less than a year."
        )

    def chunks(self) -> list[list[int]]:
        """Of the accounts that have bills in it."""
        ids = sorted(self.bills.values_list("account", flat=True).distinct())
        return [ids[at : at + BATCH_SIZE] for at in range(0, len(ids), BATCH_SIZE)]

    def of(self, ids: Sequence[int]) -> Iterator[list[Past]]:
        """Each account's bills in order, with a fixed number of queries for all."""
        bills, meters = defaultdict(list), defaultdict(list)
        every = list(self.bills.filter(account__in=ids).only(*_OF_A_BILL.split()).order_by("end"))
        if not every:
            return
        for bill in every:
            bills[bill.account_id].append(bill)
        read = BillMeter.objects.filter(bill__in=[bill.pk for bill in every if bill.basis is None])
        for meter in read:
            meters[meter.bill_id].append(meter)
        last = Run(through=max(every[-1].end, self.through))
        since = min(bill.start for bill in every)
        for own in load_records(list(bills), last, Utility.current().read_window, since)[0]:
            yield [Past(own, b, self._peers_of(b), meters[b.pk]) for b in bills[own.account.pk]]

    def _peers_of(self, bill: Bill) -> _Peers:
        if bill.run_id not in self._peers:
            self._peers[bill.run_id] = _Peers(Run(pk=bill.run_id))
        return self._peers[bill.run_id]


def latest_bills() -> date | None:
    """A final bill may be days ahead of the cycles, and would leave the year one run short."""
    regular = Bill.objects.issued().filter(final=False)
    last: date | None = regular.aggregate(last=Max("calendar_end"))["last"]
    return last
