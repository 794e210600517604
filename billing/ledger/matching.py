"""Which credit pays which charge. It works on one account's items, in memory."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import groupby
from math import inf
from typing import NamedTuple

from billing.ledger.dividing import Divider
from billing.models import OpenItem

OPENING = "opening"


class Match(NamedTuple):
    credit: OpenItem
    charge: OpenItem
    amount: Decimal


def rank(item: OpenItem) -> tuple[date, float, int, date]:
    """Charges are paid as they fall due, and those due together from the oldest.

    So paying what a statement asks for pays that statement, even after a backdated fee. Among ties,
    such as a bill's services, the credit's rule decides.
    """
    asked_by = item.bill_id or (0 if item.origin == OPENING else inf)
    return item.due, asked_by if item.amount > 0 else 0, item.installment, item.date


def match_open(items: Sequence[OpenItem]) -> Iterator[Match]:
    """Sets what is left of the credits against what is left of the charges, each by its rule.

    `items` are in the order of posting.
    """
    ranked = sorted(items, key=rank)
    if not (credits := [item for item in ranked if item.unpaid < 0]):
        return
    divider, charges = Divider(items, rank), ranked
    for credit in credits:
        charges = [item for item in charges if item.unpaid > 0]
        for charge, amount in divider.divide(credit, charges):
            charge.unpaid -= amount
            credit.unpaid += amount
            if not charge.unpaid:
                charge.paid_on = credit.due
            yield Match(credit, charge, amount)


def match_anew(items: Sequence[OpenItem]) -> Iterator[Match]:
    """As if none were allocated yet. A reversal first meets what it reverses."""
    yield from net_reversals(items)
    yield from match_open(items)


def net_reversals(items: Sequence[OpenItem]) -> Iterator[Match]:
    """Opens every item again, and sets each reversal or correction against what it is of."""
    for item in items:
        item.unpaid, item.paid_on = item.amount, None
    # A plan's end undoes its start before either touches the charge that they are about.
    yield from _net(items, lambda item: (_find_subject(item), item.plan_id))
    yield from _net(items, _find_subject)


def _find_subject(item: OpenItem) -> Hashable:
    """An opening balance is corrected service by service."""
    return (OPENING, item.service_id) if item.origin == OPENING else item.origin


def is_in_order(items: Iterable[OpenItem]) -> bool:
    """False if a charge has been paid, or a credit used, while one ahead of it is open."""
    open_sides = set()
    # Charges of one rank are paid in whatever order a credit's rule gives.
    for _, group in groupby(sorted(items, key=rank), lambda i: rank(i) if i.amount > 0 else id(i)):
        together = list(group)
        is_charge = together[0].amount > 0
        if is_charge in open_sides and any(item.unpaid != item.amount for item in together):
            return False
        if any(item.unpaid for item in together):
            open_sides.add(is_charge)
    return True


def _net(items: Sequence[OpenItem], key: Callable[[OpenItem], Hashable]) -> Iterator[Match]:
    """From the latest, so that whatever is left stays with the first, and keeps its dates."""
    groups = defaultdict(list)
    for item in reversed(items):
        groups[key(item)].append(item)
    for group in groups.values():
        yield from _pair(group)


def _pair(items: Sequence[OpenItem]) -> Iterator[Match]:
    credits = [item for item in reversed(items) if item.unpaid < 0]
    for charge in items:
        while credits and charge.unpaid > 0:
            amount = min(charge.unpaid, -(credit := credits[-1]).unpaid)
            charge.unpaid -= amount
            credit.unpaid += amount
            if not credit.unpaid:
                credits.pop()
            yield Match(credit, charge, amount)
