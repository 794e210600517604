"""Stores new open items, and brings their accounts' due dates and allocations up to date.

Usually that reads only what is open, and what is new is matched with it. A reversal, or something
that belongs ahead of what is already paid, has all the account's items matched again. Only the
difference is written, as new rows.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from operator import attrgetter

from django.db import transaction
from django.db.models import Max, QuerySet, Sum

from accounts.locks import lock
from accounts.models import Account, Utility
from billing.database.inserts import insert
from billing.database.updates import update
from billing.ledger.due_dates import DueDates, is_unlisted, load_due_dates, take_off
from billing.ledger.matching import Match, is_in_order, match_anew, match_open
from billing.models import Allocation, Bill, OpenItem

_CHANGING = ("bill_id", "due", "unpaid", "paid_on")
_state = attrgetter(*_CHANGING)


@dataclass
class Posting:
    """What has just happened to one account."""

    day: date
    items: list[OpenItem] = field(default_factory=list)
    # Those just issued, reversals too, in order.
    bills: list[Bill] = field(default_factory=list)
    # It reverses or corrects something earlier.
    looks_back: bool = False


def allocate(postings: Mapping[int, Posting]) -> None:
    """By account. The caller holds the accounts' locks."""
    sheets = {pk: _Sheet(posting) for pk, posting in postings.items()}
    items = OpenItem.objects.filter(account__in=sheets)
    since = min(min([p.day, *(item.due for item in p.items)]) for p in postings.values())
    _fill(sheets, items.current().union(items.filter(due__gte=since)))
    dated = [pk for pk, own in sheets.items() if own.is_whole or any(map(is_unlisted, own.items))]
    dates = load_due_dates(dated)
    for pk, sheet in sheets.items():
        sheet.set_dates(dates.get(pk))
        sheet.is_whole = sheet.is_whole or not is_in_order(sheet.items)
    whole = [pk for pk, sheet in sheets.items() if sheet.is_whole]
    dates |= load_due_dates([pk for pk in whole if pk not in dates])
    _fill(sheets, OpenItem.objects.filter(account__in=whole))
    matches = {pk: list(sheet.match(dates.get(pk))) for pk, sheet in sheets.items()}
    update([item for sheet in sheets.values() for item in sheet.changed], _CHANGING)
    insert([item for posting in postings.values() for item in posting.items], with_ids=True)
    earlier = _load_allocated(whole)
    insert([row for pk, own in sheets.items() for row in own.write(matches[pk], earlier[pk])])


@transaction.atomic
def review_due_dates(accounts: QuerySet[Account]) -> None:
    """For after a change that posts nothing: closing, reopening, or new terms."""
    lock(accounts)
    unlisted = list(OpenItem.objects.current().filter(account__in=accounts, bill=None))
    dates = load_due_dates({item.account_id for item in unlisted if is_unlisted(item)})
    stale = {
        item.account_id
        for item in filter(is_unlisted, unlisted)
        if item.due != dates[item.account_id].find_due(item)
    }
    if stale:
        today = Utility.current().today()
        allocate({pk: Posting(today, looks_back=True) for pk in sorted(stale)})


# By the ids of a credit and a charge: the amount that stands, and the day of the latest row.
_Allocated = dict[tuple[int, int], tuple[Decimal, date]]


class _Sheet:
    """The items of one account that a posting may bear on."""

    def __init__(self, posting: Posting) -> None:
        self._posting, self.is_whole = posting, posting.looks_back
        self._stored: dict[int, OpenItem] = {}
        self._states: dict[int, object] = {}

    @property
    def items(self) -> list[OpenItem]:
        """In the order of posting."""
        return [*(self._stored[pk] for pk in sorted(self._stored)), *self._posting.items]

    @property
    def changed(self) -> Iterator[OpenItem]:
        return (item for pk, item in self._stored.items() if _state(item) != self._states[pk])

    def add(self, item: OpenItem) -> None:
        if item.pk not in self._stored:
            self._stored[item.pk], self._states[item.pk] = item, _state(item)

    def set_dates(self, dates: DueDates | None) -> None:
        if dates is None:
            return
        items = self.items
        for item in filter(is_unlisted, items):
            due, item.due = item.due, dates.find_due(item)
            self.is_whole |= item.due != due and item.pk is not None
        for bill in self._posting.bills:
            if not bill.cancels_id:
                dates.list_on(bill, items)

    def match(self, dates: DueDates | None) -> Iterator[Match]:
        items = self.items
        if not (self.is_whole and dates):
            yield from match_open(items)
            return
        for bill in self._posting.bills:
            if bill.cancels_id:
                take_off(bill.cancels_id, items)
        for item in filter(is_unlisted, items):
            item.due = dates.find_due(item)
        for is_put_off in (True, False):
            yield from match_anew([i for i in items if i.is_put_off_by(dates.plan) == is_put_off])

    def write(self, matches: Iterable[Match], earlier: _Allocated) -> list[Allocation]:
        """The rows that turn the earlier allocations into these, with those taken back first."""
        change = defaultdict(Decimal, {pair: -amount for pair, (amount, _) in earlier.items()})
        for credit, charge, amount in matches:
            change[credit.pk, charge.pk] += amount
        rows, days = [], {item.pk: item.date for item in self.items} if change else {}
        for pair, amount in sorted(change.items(), key=lambda each: each[1] > 0):
            if amount:
                last = earlier[pair][1] if pair in earlier else date.min
                day = max(self._posting.day, last, *(days[pk] for pk in pair))
                rows.append(
                    Allocation(credit_id=pair[0], charge_id=pair[1], amount=amount, date=day)
                )
        return rows


def _fill(sheets: Mapping[int, _Sheet], items: Iterable[OpenItem]) -> None:
    for item in items:
        sheets[item.account_id].add(item)


def _load_allocated(ids: Collection[int]) -> dict[int, _Allocated]:
    found: dict[int, _Allocated] = defaultdict(dict)
    rows = Allocation.objects.filter(charge__account__in=ids)
    pairs = rows.values_list("charge__account", "credit", "charge")
    for account, credit, charge, amount, day in pairs.annotate(Sum("amount"), Max("date")):
        found[account][credit, charge] = amount, day
    return found
