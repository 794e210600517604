"""How much of each deposit was paid, and when, as the allocations stood at the end of a day.

The deposits book is credited when a deposit is charged. What is in it is therefore held, or still
owed, or written off, and only the first is the customer's money.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Max, Q, QuerySet, Sum

from billing.ledger.balances import OWED, exclude_withdrawn
from billing.ledger.entries import make_entry, make_reversal
from billing.models import Allocation, Book, Entry, Fee, OpenItem, wordings
from tariffs.engine.rates import Kind

_ZERO = Decimal("0.00")
_WRITE_OFF, _RECOVERY = Entry.Kind.WRITE_OFF, Entry.Kind.RECOVERY


class Part(NamedTuple):
    """Money that went to a deposit, and has not been taken back."""

    day: date
    amount: Decimal


@dataclass
class Deposit:
    """One that was returned stays as it stood then."""

    fee: Fee
    amount: Decimal
    # The entry that charged it or brought it over, and the one that returned it.
    entry: Entry
    reversal: Entry | None = None
    parts: list[Part] = field(default_factory=list)
    written_off: Decimal = _ZERO

    @property
    def is_brought_over(self) -> bool:
        return self.entry.kind == Entry.Kind.OPENING

    @property
    def paid(self) -> Decimal:
        return sum((part.amount for part in self.parts), _ZERO)

    @property
    def held(self) -> Decimal:
        return _ZERO if self.reversal else self.paid

    @property
    def owed(self) -> Decimal:
        return _ZERO if self.reversal else self.amount - self.paid - self.written_off

    @property
    def state(self) -> str:
        if self.reversal:
            return "Refunded" if self.paid else "Canceled"
        if self.written_off:
            return "Written off"
        return "Held" if not self.owed else "Partly paid" if self.held else "Not paid"

    def take(self, credit: "_Credit", amount: Decimal) -> None:
        if self.reversal and (credit.entry or 0) >= self.reversal.pk:
            return
        if credit.kind == _WRITE_OFF:
            self.written_off += amount
        else:
            self.parts.append(Part(max(credit.day, self.fee.date), amount))


class _Credit(NamedTuple):
    day: date
    entry: int | None
    kind: str | None
    # The plan that put the charge off, where the credit is no entry's.
    plan: int | None


def load_deposits(ids: Collection[int], day: date = date.max) -> dict[int, list[Deposit]]:
    """Gives each account's deposits, the oldest first, in at most five queries."""
    deposits = _load_posted(ids, day) if ids else []
    found: dict[int, list[Deposit]] = {pk: [] for pk in ids}
    for deposit in deposits:
        found[deposit.fee.account_id].append(deposit)
    if not (charged := {d.entry.pk: d for d in deposits if not d.is_brought_over}):
        return found
    own = OpenItem.objects.filter(account__in=ids, entry__kind=Entry.Kind.FEE)
    rows = Allocation.objects.filter(charge__in=own.filter(entry__credit=Book.DEPOSITS))
    until = {pk: each.reversal.date if each.reversal else day for pk, each in charged.items()}
    put_off: dict[int, list[tuple[Deposit, Decimal]]] = defaultdict(list)
    for entry, credit, amount in _net(rows, "charge__entry", until):
        if credit.plan:
            put_off[credit.plan].append((charged[entry], amount))
        else:
            charged[entry].take(credit, amount)
    _follow_plans(put_off, day)
    _follow_recoveries([each for each in charged.values() if each.written_off], day)
    for deposit in deposits:
        deposit.parts.sort()
    return found


def load_deposit(fee: Fee) -> Deposit | None:
    """Gives it as it stands. None if it has no price yet, or was brought over by mistake."""
    own = load_deposits([fee.account_id])[fee.account_id]
    return next((each for each in own if each.fee.pk == fee.pk), None)


def _load_posted(ids: Collection[int], day: date) -> list[Deposit]:
    fees = exclude_withdrawn(Fee.objects.filter(account__in=ids, kind=Kind.DEPOSIT, amount__gt=0))
    entries = Entry.objects.filter(fee__in=fees, date__lte=day).select_related("fee")
    found: dict[int, Deposit] = {}
    for entry in entries.order_by("fee__date", "pk"):
        assert entry.fee
        if entry.kind == Entry.Kind.FEE_REVERSAL:
            found[entry.fee.pk].reversal = entry
            continue
        deposit = found[entry.fee.pk] = Deposit(entry.fee, entry.amount, entry)
        if deposit.is_brought_over:
            deposit.parts.append(Part(entry.date, entry.amount))
    return list(found.values())


def _net(
    rows: QuerySet[Allocation], key: str, until: dict[int, date]
) -> Iterator[tuple[int, _Credit, Decimal]]:
    """Yields what stands of each credit under each key, by that key's day, the oldest first."""
    credit = ("credit__date", "credit__entry", "credit__entry__kind", "credit__plan")
    sums: dict[tuple[int, _Credit], Decimal] = defaultdict(Decimal)
    listed = rows.order_by("credit__date", "credit").values_list(key, "date", "amount", *credit)
    for pk, day, amount, *of in listed:
        if pk in until and day <= until[pk]:
            sums[pk, _Credit(*of)] += amount
    return ((*pair, amount) for pair, amount in sums.items() if amount > 0)


def _follow_plans(put_off: dict[int, list[tuple[Deposit, Decimal]]], day: date) -> None:
    """While a plan runs, the deposits that it took over are the last that its installments pay."""
    if not put_off:
        return
    installments = OpenItem.objects.filter(plan__in=put_off, installment__gt=0, amount__gt=0)
    accounts = {deposit.fee.account_id for own in put_off.values() for deposit, _ in own}
    installments = installments.filter(account__in=accounts)
    totals = dict(installments.values_list("plan").annotate(Sum("amount")))
    rows = Allocation.objects.filter(charge__in=installments, credit__plan=None)
    credits = defaultdict(list)
    for plan, credit, amount in _net(rows, "charge__plan", dict.fromkeys(put_off, day)):
        credits[plan].append((credit, amount))
    for plan, own in put_off.items():
        start = totals[plan] - sum(amount for _, amount in own)
        for deposit, amount in sorted(own, key=lambda pair: pair[0].entry.pk):
            for credit, share in _cut(credits[plan], start, start + amount):
                deposit.take(credit, share)
            start += amount


def _cut(
    credits: Iterable[tuple[_Credit, Decimal]], start: Decimal, end: Decimal
) -> Iterator[tuple[_Credit, Decimal]]:
    """Yields what lies between two amounts, with the credits laid end to end."""
    before = _ZERO
    for credit, amount in credits:
        if (share := min(before + amount, end) - max(before, start)) > 0:
            yield credit, share
        before += amount


def _follow_recoveries(lost: Sequence[Deposit], day: date) -> None:
    """Money that comes after a write-off pays a deposit once it has recovered all the rest."""
    if not lost:
        return
    own = Entry.objects.filter(account__in={each.fee.account_id for each in lost}, date__lte=day)
    sums = own.filter(kind__in=[_WRITE_OFF, _RECOVERY]).values_list("account")
    latest = Max("date", filter=Q(kind=_RECOVERY))
    left = {pk: (-owed, last) for pk, owed, last in sums.annotate(owed=Sum(OWED), last=latest)}
    for deposit in (each for each in reversed(lost) if not each.reversal):
        bad, last = left.get(deposit.fee.account_id, (_ZERO, None))
        unrecovered = min(deposit.written_off, bad)
        if last and (recovered := deposit.written_off - unrecovered):
            deposit.parts.append(Part(max(last, deposit.fee.date), recovered))
        deposit.written_off = unrecovered
        left[deposit.fee.account_id] = bad - unrecovered, last


def draft_release(deposit: Deposit, day: date) -> list[Entry]:
    """Drafts the entries that take a deposit out of bad debt, for when it is canceled.

    Without them, its credit would refund money that never came. A write-off is reversed whole, so
    the rest of it is written off again.
    """
    if not (left := deposit.written_off):
        return []
    account, entries = deposit.fee.account_id, []
    standing = Entry.objects.filter(account=account, kind=_WRITE_OFF, undoes=None, undoing=None)
    for write_off in standing.order_by("-pk"):
        entries.append(reversal := make_reversal(write_off, wordings.DEPOSIT_CANCELED(), day))
        if (left := left - write_off.amount) < 0:
            same = {name: getattr(write_off, name) for name in ("memo", "service_id", "fund_id")}
            entries.append(make_entry(_WRITE_OFF, account, left, reversal.date, **same))
        if left <= 0:
            break
    return entries
