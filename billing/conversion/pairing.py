"""Which of our bills goes with each of the old system's, and which ones either side lacks."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from operator import getitem
from typing import Any, NamedTuple

from django.db.models import OuterRef, Q, Subquery, Sum

from accounts.calendar import Calendar, months_after
from accounts.models import Account, Cycle, Utility
from accounts.numbers import simplify_number
from billing.conversion.register import TAX, Theirs
from billing.models import Bill, BillLine
from tariffs.models import Services

_AT_A_TIME = 2000


class Known(NamedTuple):
    """An account of ours."""

    pk: int
    number: str
    name: str
    cycle: int


class Ours(NamedTuple):
    """A draft, or an issued bill that stands."""

    pk: int
    account: int
    number: int | None
    run: int
    start: date
    end: date
    calendar_end: date
    final: bool
    class_name: str
    total: Decimal
    previous_balance: Decimal
    fees: Decimal
    amount_due: Decimal
    usage: Decimal | None
    sewer_usage: Decimal | None
    unit: str


@dataclass(slots=True)
class Pair:
    """One account's bill for one period. At least one side has it."""

    account: Known | None
    theirs: Theirs | None
    ours: Ours | None = None
    # The register's rows that were added up, where it has several for this bill.
    rows: Sequence[int] = ()
    # Where we have no bill for the period, the end of our latest.
    latest_end: date | None = None
    # Our charges by service.
    services: dict[str, Decimal] = field(default_factory=dict)

    @property
    def number(self) -> str:
        return self.account.number if self.account else self.theirs.account if self.theirs else ""

    @property
    def name(self) -> str:
        return self.account.name if self.account else self.theirs.name if self.theirs else ""

    @property
    def end(self) -> date | None:
        return self.ours.end if self.ours else self.theirs.end if self.theirs else None


class _Shared(dict[Any, Any]):
    """Gives one object for all equal values. A city's bills repeat their dates and amounts."""

    def __missing__(self, value: Any) -> Any:
        self[value] = value
        return value


class Pairing(NamedTuple):
    pairs: list[Pair]
    # Accounts whose bills are all outside the periods that the register covers.
    left_out: int


def pair_bills(register: Sequence[Theirs], services: Services, is_tax_apart: bool) -> Pairing:
    window = Utility.current().read_window
    calendars = {cycle.pk: cycle.calendar for cycle in Cycle.objects.all()}
    rows = Account.objects.order_by().values_list("pk", "number", "customer__name", "cycle")
    accounts = {row[1]: Known._make(row) for row in rows.iterator()}
    bills = _load_bills(register, window, max((c.months for c in calendars.values()), default=1))
    listed: dict[str, list[Theirs]] = defaultdict(list)
    for theirs in register:
        listed[theirs.account].append(theirs)
    found = accounts | _match_loosely(listed.keys(), accounts)

    pairs: list[Pair] = []
    for number, own in listed.items():
        account = found.get(number)
        pairs += _pair_account(account, own, bills.get(account.pk, []) if account else [], window)
    covered = _Covered(pairs, calendars, window)
    paired, left_out = {pair.ours.pk for pair in pairs if pair.ours}, 0
    named = {pair.account.pk for pair in pairs if pair.account}
    for account in accounts.values():
        if own_bills := bills.get(account.pk):
            lacking = [b for b in covered.filter(account, own_bills) if b.pk not in paired]
            pairs += [Pair(account, None, bill) for bill in lacking]
            left_out += not lacking and account.pk not in named
    _add_services(pairs, services, is_tax_apart)
    return Pairing(pairs, left_out)


def _load_bills(register: Sequence[Theirs], window: int, months: int) -> dict[int, list[Ours]]:
    """By account, earliest first: its latest bill, and those near the register's dates."""
    standing = Bill.objects.filter(cancels=None, reversal=None)
    latest = standing.filter(account=OuterRef("account")).order_by("-end").values("end")[:1]
    wanted = Q(end=Subquery(latest))
    if ends := {theirs.end for theirs in register if theirs.end}:
        margin = timedelta(2 * window)
        wanted = (
            Q(end__range=(months_after(min(ends), -months) - margin, max(ends) + margin)) | wanted
        )
    bills, shared = defaultdict(list), [_Shared() for _ in Ours._fields[3:]]
    for row in standing.filter(wanted).values_list(*Ours._fields).iterator():
        bills[row[1]].append(Ours._make((*row[:3], *map(getitem, shared, row[3:]))))
    for own in bills.values():
        own.sort(key=lambda bill: bill.end)
    return bills


def _match_loosely(numbers: Iterable[str], accounts: dict[str, Known]) -> dict[str, Known]:
    """Finds the one account that a number can be, once zeros or dashes have been dropped."""
    listed = set(numbers)
    if not (strangers := listed - accounts.keys()):
        return {}

    def strip(number: str) -> str:
        return simplify_number(re.sub(r"(\.\d*?)0+$", r"\1", number))

    free = {number: strip(number) for number in accounts.keys() - listed}
    loose = {number: strip(number) for number in strangers}
    ours, theirs = Counter(free.values()), Counter(loose.values())
    alone = {key: accounts[number] for number, key in free.items() if ours[key] == theirs[key] == 1}
    return {number: alone[key] for number, key in loose.items() if key in alone}


def _pair_account(
    account: Known | None, listed: Sequence[Theirs], bills: Sequence[Ours], window: int
) -> Iterator[Pair]:
    together: dict[Ours | date | None, list[Theirs]] = defaultdict(list)
    for theirs in listed:
        together[_find_bill(theirs.end, bills, window) or theirs.end].append(theirs)
    for key, own in together.items():
        pair = Pair(account, own[0])
        if len(own) > 1:
            pair.theirs, pair.rows = _add_up(own), [theirs.row for theirs in own]
        if isinstance(key, Ours):
            pair.ours = key
        elif bills:
            pair.latest_end = bills[-1].end
        yield pair


def _find_bill(end: date | None, bills: Sequence[Ours], window: int) -> Ours | None:
    """One system may end a period on the day of the read, and another on its scheduled day."""
    if end is None or not bills:
        return bills[-1] if bills else None

    def measure(bill: Ours) -> int:
        return min(abs((bill.end - end).days), abs((bill.calendar_end - end).days))

    nearest = min(bills, key=measure)
    return nearest if measure(nearest) <= window else None


def _add_up(rows: Sequence[Theirs]) -> Theirs:
    """A register may have a row for each meter, or a bill, its reversal and its correction."""
    amounts: dict[str, Decimal] = defaultdict(Decimal)
    for row in rows:
        for column, amount in row.amounts.items():
            amounts[column] += amount
    used = [row.usage for row in rows if row.usage is not None]
    return rows[0]._replace(
        total=sum((row.total for row in rows), Decimal()),
        usage=sum(used, Decimal()) if used and len({row.unit for row in rows}) == 1 else None,
        amounts=dict(amounts),
    )


class _Covered:
    """The bills of ours that a register should have."""

    def __init__(self, pairs: Sequence[Pair], calendars: dict[int, Calendar], window: int) -> None:
        self._calendars = calendars
        self._is_dated = all(pair.theirs and pair.theirs.end for pair in pairs)
        # A final bill is made on any day, so it says nothing of the period that the rest are for.
        regular = [pair for pair in pairs if not (pair.ours and pair.ours.final)] or pairs
        self._since = min((pair.ours.start for pair in regular if pair.ours), default=date.min)
        self._ends = {pair.ours.calendar_end for pair in regular if pair.ours}
        unpaired = {(p.account and p.account.cycle, p.end) for p in regular if not p.ours}
        for cycle, end in unpaired:
            if end:
                self._ends.add(calendars[cycle].counted_as(end, window) if cycle else end)

    def filter(self, account: Known, bills: Sequence[Ours]) -> Sequence[Ours]:
        """With no dates, the latest, unless the account had closed before the register's bills."""
        if not self._is_dated:
            return [] if bills[-1].final and bills[-1].end <= self._since else bills[-1:]
        return [bill for bill in bills if self._covers(self._calendars[account.cycle], bill)]

    def _covers(self, calendar: Calendar, bill: Ours) -> bool:
        if bill.end in self._ends or bill.calendar_end in self._ends:
            return True
        return bill.final and calendar.period(bill.calendar_end - timedelta(1))[1] in self._ends


def _add_services(pairs: Sequence[Pair], services: Services, is_tax_apart: bool) -> None:
    codes = {service.pk: code for code, service in services.items()}
    sums, shared = {pair.ours.pk: pair.services for pair in pairs if pair.ours}, _Shared()
    for ids in chunk_bills(sums):
        lines = BillLine.objects.filter(bill__in=ids).order_by()
        rows = lines.values_list("bill", "service", "tax").annotate(Sum("amount"))
        for bill, service, is_tax, amount in rows:
            own, code = sums[bill], TAX if is_tax and is_tax_apart else codes[service]
            own[code] = shared[own[code] + amount if code in own else amount]


def chunk_bills(ids: Iterable[int]) -> Iterator[list[int]]:
    ordered = sorted(ids)
    return (ordered[at : at + _AT_A_TIME] for at in range(0, len(ordered), _AT_A_TIME))
