"""The days on which a bill's terms call for a late fee, a month's interest or a discount."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Q

from billing.models import Bill, Entry, OpenItem
from billing.models.ledger import PENALTIES
from billing.terms.history import History
from tariffs.engine.terms import Amounts

_DAY = timedelta(1)
# What the terms need of a bill, which is a wide row.
BILL_FIELDS = (
    *("account", "number", "start", "issued", "due"),
    *("late_fee", "discount", "kept_terms", "penalties_last"),
)


class Reckoning(NamedTuple):
    """One question about bills that are due together. The last of them has the terms."""

    kind: str
    bills: Sequence[Bill]
    # The first day on which a payment is too late to change the answer.
    day: date
    # Whether something may have been posted for it.
    is_posted: bool = False

    @property
    def bill(self) -> Bill:
        return self.bills[-1]

    @property
    def last(self) -> date:
        return self.day - _DAY

    @property
    def is_discount(self) -> bool:
        return self.kind == Entry.Kind.DISCOUNT

    def owns(self, entry: Entry) -> bool:
        """Whether an entry was posted for it. Only interest comes more than once."""
        is_alike = entry.kind == self.kind and any(entry.about_id == b.pk for b in self.bills)
        return is_alike and (self.kind != Entry.Kind.INTEREST or entry.reckoned_on == self.day)

    def find_amounts(self, history: History, coming: Decimal = Decimal()) -> Amounts:
        """Gives what it comes to in each service. A discount is given whether earned or not."""
        terms, arrears = self.bill.terms, history.find_arrears(self.bills, self.last, coming)
        if self.is_discount:
            return terms.find_discount(arrears.billed)
        is_interest = self.kind == Entry.Kind.INTEREST
        return terms.find_interest(arrears) if is_interest else terms.find_penalty(arrears)


def list_reckonings(bills: Sequence[Bill], until: date, grace: int) -> Iterator[Reckoning]:
    """Of bills that are due on one day, in order: each discount, and what is late by `until`.

    They get one late fee between them. `grace` is the utility's, for a bill that kept no terms.
    """
    for bill in bills:
        if bill.discount:
            day = bill.terms.find_discount_day(bill.issued, bill.due) + _DAY
            yield Reckoning(Entry.Kind.DISCOUNT, [bill], day)
    if not (charging := [b for b in bills if b.terms.has_penalty or b.terms.interest_percent]):
        return
    bill = charging[-1]
    together = [*(other for other in bills if other is not bill), bill]
    due = bill.due if bill.kept_terms is not None else bill.due + timedelta(grace)
    for months, day in enumerate(bill.terms.list_interest_days(due)):
        if day > until or (months and not bill.terms.interest_percent):
            return
        if bill.terms.has_penalty and not months:
            yield Reckoning(Entry.Kind.LATE_FEE, together, day)
        if bill.terms.interest_percent:
            yield Reckoning(Entry.Kind.INTEREST, together, day)


def load_reckonings(
    since: Mapping[int, date], today: date, grace: int
) -> dict[int, list[Reckoning]]:
    """Gives each account's in order, from its own day. Only those that may post or reverse count.

    Those are each discount, and the days on which a bill was open, or was found to be. For a bill
    that is still open, they run to the first that is after `today`.
    """
    if not since:
        return {}
    open_until, posted_until = _load_open(since), _load_posted(since)
    dues = {due for _, due in [*open_until, *posted_until]}
    discounted = Q(discount__gt=0, due__gte=max(min(since.values()), date.min + _DAY) - _DAY)
    bills = Bill.objects.issued().filter(Q(due__in=dues) | discounted, account__in=since)
    found = defaultdict(list)
    for key, together in _group(bills.only(*BILL_FIELDS)):
        account, posted = key[0], posted_until.get(key, date.min)
        for each in list_reckonings(together, max(posted, open_until.get(key, posted)), grace):
            if each.day >= since[account]:
                found[account].append(each._replace(is_posted=each.day <= posted))
            if each.kind == Entry.Kind.INTEREST and each.day > max(today, posted, since[account]):
                break
    for own in found.values():
        own.sort(key=lambda reckoning: (reckoning.day, not reckoning.is_discount))
    return found


def _load_open(ids: Collection[int]) -> dict[tuple[int, date], date]:
    """By account and due date, the day that bills were paid on, unless that was in time."""
    items = OpenItem.objects.filter(account__in=ids)
    late = items.current().union(items.paid_late()).values_list("account", "bill", "due", "paid_on")
    rows = sorted((paid or date.max, pk, due) for pk, bill, due, paid in late if bill)
    return {(account, due): day for day, account, due in rows}


def _load_posted(ids: Collection[int]) -> dict[tuple[int, date], date]:
    """By account and due date, the last day that a late fee or interest was posted for."""
    entries = Entry.objects.filter(account__in=ids, kind__in=PENALTIES, undoes=None)
    posted = entries.values_list("account", "about__due", "reckoned_on", "date")
    rows = sorted((day or dated, pk, due) for pk, due, day, dated in posted if due)
    return {(account, due): day for day, account, due in rows}


def _group(bills: Iterable[Bill]) -> Iterable[tuple[tuple[int, date], list[Bill]]]:
    groups = defaultdict(list)
    for bill in sorted(bills, key=lambda bill: bill.number or 0):
        groups[bill.account_id, bill.due].append(bill)
    return groups.items()
