"""Causes that show when several bills differ alike: by an amount, a price, a percentage or a class.

A bill that fits more than one pattern takes the one that the most bills fit.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

from basics.figures import dollars, number_text
from billing.conversion.differences import ZERO, Cause, Difference
from billing.conversion.pairing import Ours, Pair, chunk_bills
from billing.models import BillLine
from tabular import values
from tariffs.engine.lines import PERCENT
from tariffs.engine.rates import Kind
from tariffs.models import Rate

ROUNDING = Decimal("0.02")
_CENT = Decimal("0.01")
# The fewest bills that make a pattern of a percentage, a price or a class.
_SEVERAL = 3
_MOST_TIMES = 9
# The roundest come first, and win a tie.
_PERCENT_STEPS = (Decimal(1), Decimal("0.25"), Decimal("0.1"))
# Prices are quoted by the larger unit.
_PRICED_BY = {"gal": (1000, "kgal"), "cf": (100, "ccf")}
_CHECK_PRICE = "Check the price in both systems against the ordinance."
_CHECK_PERCENT = "One system may have a tax, a discount or a rate change that the other lacks."
_CHECK_CHARGE = "Check whether these accounts should have that charge, and how many of it."
_CHECK_AMOUNT = "Look for a fixed charge that one system lacks, or prices otherwise."


class Gap(NamedTuple):
    """Where two bills differ: in one service if that is all, or else in their totals."""

    difference: Difference
    bill: Ours
    service: str
    old: Decimal
    new: Decimal

    @property
    def amount(self) -> Decimal:
        return self.new - self.old

    @property
    def where(self) -> str:
        return f" for {self.service}" if self.service else ""

    def say(self, much: str) -> str:
        return f"Curbstop bills {much} {'more' if self.amount > 0 else 'less'}{self.where}"


def find_gap(difference: Difference, bill: Ours, names: Mapping[str, str]) -> Gap:
    if len(difference.services) == 1 and difference.is_in_services:
        [(code, amounts)] = difference.services.items()
        return Gap(difference, bill, names[code], *amounts)
    return Gap(difference, bill, "", bill.total - difference.amount, bill.total)


def explain_together(gaps: Sequence[Gap], pairs: Sequence[Pair]) -> None:
    """Gives its cause to each difference that fits a pattern."""
    charges = _name_charges(gaps)
    amounts = Counter((gap.service, gap.amount) for gap in gaps)
    # Bills of the same size have the same patterns, and a city has few sizes.
    sizes = {_find_size(gap): gap for gap in gaps}
    patterns = {size: list(dict.fromkeys(_list_patterns(gap))) for size, gap in sizes.items()}
    support = Counter(cause for gap in gaps for cause in patterns[_find_size(gap)])
    # Among thousands of differences, a few share a percentage by chance.
    fewest = max(_SEVERAL, len(gaps) // 100)
    fitting, unexplained = defaultdict(list), []
    for gap in gaps:
        best = max(patterns[_find_size(gap)], key=support.__getitem__, default=None)
        alike = amounts[gap.service, gap.amount]
        # Bills that are all alike share every pattern, and their amount says it best.
        if best and support[best] >= max(fewest, alike + 1):
            fitting[best].append(gap)
        elif alike >= max(2, fewest // 2) or gap.bill.pk in charges:
            by_amount = Cause(gap.say(dollars(abs(gap.amount))), _CHECK_AMOUNT)
            gap.difference.cause = _add_charge(by_amount, charges.get(gap.bill.pk))
        else:
            unexplained.append(gap)
    for cause, own in fitting.items():
        [(charge, count)] = Counter(charges.get(gap.bill.pk) for gap in own).most_common(1)
        named = _add_charge(cause, charge if 2 * count > len(own) else None)
        for gap in own:
            gap.difference.cause = named
    _explain_classes(unexplained, pairs)


def _find_size(gap: Gap) -> tuple[object, ...]:
    return gap.service, gap.old, gap.new, gap.bill.usage, gap.bill.unit


def _add_charge(cause: Cause, charge: str | None) -> Cause:
    return Cause(f"{cause.title}, which is {charge}", _CHECK_CHARGE) if charge else cause


def _list_patterns(gap: Gap) -> Iterator[Cause]:
    """The round price a unit, and the round percentages, that would make this difference."""
    size, bill = abs(gap.amount), gap.bill
    if bill.usage and bill.usage > 0:
        per, unit = _PRICED_BY.get(bill.unit, (1, bill.unit))
        quantity = bill.usage / per
        price = round(size / quantity, 2)
        if price and abs(price * quantity - size) <= _CENT:
            yield Cause(gap.say(f"{dollars(price)} a {unit}"), _CHECK_PRICE)
    for step in _PERCENT_STEPS:
        if percent := _find_percent(size, gap.old, step):
            yield Cause(gap.say(f"{percent}%"), _CHECK_PERCENT)
        if percent := _find_percent(size, gap.new, step):
            way = "less" if gap.amount > 0 else "more"
            yield Cause(f"The old system bills {percent}% {way}{gap.where}", _CHECK_PERCENT)


def _find_percent(part: Decimal, whole: Decimal, step: Decimal) -> str:
    """A multiple of `step` that comes within the rounding of a bill's lines, if one does."""
    percent = round(100 * part / whole / step) * step if whole > 0 else ZERO
    fits = percent and abs(whole * percent / 100 - part) <= ROUNDING
    return number_text(percent) if fits else ""


def _name_charges(gaps: Sequence[Gap]) -> dict[int, str]:
    """By our bill's id, names the charge whose amount or price is the difference."""
    by_bill = {gap.bill.pk: gap for gap in gaps}
    # Each with its rank: the lowest is the likeliest.
    found: dict[int, list[tuple[int, str]]] = defaultdict(list)
    for ids in chunk_bills(by_bill):
        lines = BillLine.objects.filter(bill__in=ids).exclude(amount=0)
        rows = lines.values_list("bill", "service__name", "charge", "amount", "price", "unit")
        for bill, service, charge, amount, price, unit in rows:
            if by_bill[bill].service not in ("", service):
                continue
            size, each = abs(by_bill[bill].amount), ZERO if unit == PERCENT else abs(price)
            if size == each:
                found[bill].append((0, f"the price of “{charge}”"))
            elif size == abs(amount):
                found[bill].append((1, f"the charge for “{charge}”"))
            elif each >= 1 and not size % each and size <= _MOST_TIMES * each:
                found[bill].append((3, f"{size // each} times the price of “{charge}”"))
    # The old system may bill a charge that is in our rates, and not on our bill.
    fixed = _load_fixed_prices() if gaps else {}
    for gap in gaps:
        if lacking := fixed.get((gap.service, -gap.amount)):
            found[gap.bill.pk].append((2, f"the price of “{lacking}”"))
    return {bill: min(own)[1] for bill, own in found.items()}


def _load_fixed_prices() -> dict[tuple[str, Decimal], str]:
    """Adopted fixed charges' names, by their price and their service's name, or no name."""
    rates = Rate.objects.filter(
        charge__kind=Kind.FIXED, charge__schedule__resolution__adopted_at__isnull=False
    )
    names = {}
    for service, price, name in rates.values_list("charge__service__name", "price", "charge__name"):
        # A price may be a formula.
        with suppress(ValueError):
            names[service, values.number(price)] = names["", values.number(price)] = name
    return names


def _explain_classes(unexplained: Sequence[Gap], pairs: Sequence[Pair]) -> None:
    """A class is suspect when most of its bills differ, and most of the others don't."""
    bills = Counter(pair.ours.class_name for pair in pairs if pair.ours and pair.theirs)
    differing = Counter(gap.bill.class_name for gap in unexplained)
    causes = {
        name: Cause(
            f"Most bills of the class {name} differ",
            "Check that class's rates, and that its code in the old system was matched to it.",
        )
        for name, count in differing.items()
        if count >= max(_SEVERAL, bills[name] / 2)
        and 2 * (differing.total() - count) < bills.total() - bills[name]
    }
    for gap in unexplained:
        gap.difference.cause = causes.get(gap.bill.class_name, gap.difference.cause)
