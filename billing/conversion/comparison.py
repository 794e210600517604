"""A parallel run: the old system's register, set against our drafts and the bills that stand."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from basics.figures import counted, listed
from billing.conversion.causes import explain_differences
from billing.conversion.differences import (
    ZERO,
    Cause,
    Difference,
    divide_by_service,
    find_differences,
)
from billing.conversion.missing import explain_held, explain_missing
from billing.conversion.pairing import Pair, pair_bills
from billing.conversion.register import TAX, Theirs, match_services
from billing.conversion.staleness import list_changes_since_drafts
from billing.conversion.usage import find_other_usage, guess_unit
from tariffs.engine.units import UNITS
from tariffs.models import Services


class Total(NamedTuple):
    name: str
    # None for a service that the register has no column for.
    old: Decimal | None
    new: Decimal

    @property
    def difference(self) -> Decimal | None:
        return None if self.old is None else self.new - self.old


class Group(NamedTuple):
    """The differences that have one likely cause, largest first."""

    cause: Cause
    differences: list[Difference]

    @property
    def key(self) -> str:
        return hashlib.sha256(repr(self.cause).encode()).hexdigest()[:16]

    @property
    def shared_class(self) -> str:
        """The name of the class that all of several bills have, if they do."""
        classes = {d.pair.ours.class_name if d.pair.ours else "" for d in self.differences}
        return classes.pop() if len(classes) == 1 and len(self.differences) > 1 else ""

    @property
    def amount(self) -> Decimal:
        return sum((difference.amount for difference in self.differences), ZERO)


@dataclass
class Comparison:
    # Each bill that either system has.
    count: int
    # How many of those we have.
    ours: int
    # Largest first.
    differences: list[Difference]
    total: Total
    services: list[Total]
    # Each service's name by its code, and those of them that the register has a column for.
    names: dict[str, str]
    compared: list[str]
    # How the register was read, where that is not plain.
    notes: list[str]
    # Why the drafts should be made again, if they should.
    stale: str

    @property
    def agreeing(self) -> int:
        return self.count - len(self.differences)


def compare_bills(register: Sequence[Theirs]) -> Comparison:
    services = Services()
    headings = dict.fromkeys(column for theirs in register for column in theirs.amounts)
    columns = match_services(headings, services)
    names = {code: service.name for code, service in services.items()}
    is_tax_apart = TAX in columns.values() and TAX not in names
    names |= {TAX: "Tax"} if is_tax_apart else {}
    pairs, left_out = pair_bills(register, services, is_tax_apart)
    unit = guess_unit(pairs)

    differences = list(find_differences(pairs, columns, find_other_usage(pairs, unit)))
    explain_missing([d for d in differences if not (d.pair.ours and d.pair.theirs)], pairs)
    both = [d for d in differences if d.pair.ours and d.pair.theirs]
    explain_differences(both, pairs, names, columns)
    explain_held(both)
    for difference in differences:
        if (theirs := difference.pair.theirs) and theirs.account != difference.pair.number:
            difference.detail = f"{difference.detail} The register has {theirs.account}.".strip()
    differences.sort(key=lambda d: (-d.size, d.pair.number, d.pair.end or date.min))

    ours = [pair.ours for pair in pairs if pair.ours]
    return Comparison(
        count=len(pairs),
        ours=len(ours),
        differences=differences,
        total=Total("Total", _add(t.total for t in register), _add(bill.total for bill in ours)),
        services=_total_services(pairs, columns, names),
        names=names,
        compared=[code for code in names if code in columns.values()],
        notes=list(_list_notes(pairs, left_out, unit, [c for c in headings if c not in columns])),
        stale=_say_stale(list_changes_since_drafts(pairs)),
    )


def _add(amounts: Iterable[Decimal]) -> Decimal:
    return sum(amounts, ZERO)


def _total_services(
    pairs: Sequence[Pair], columns: Mapping[str, str], names: Mapping[str, str]
) -> list[Total]:
    old, new = dict.fromkeys(columns.values(), ZERO), dict.fromkeys(names, ZERO)
    for pair in pairs:
        for code, amount in pair.services.items():
            new[code] += amount
        for code, amount in divide_by_service(pair.theirs, columns).items() if pair.theirs else ():
            old[code] += amount
    totals = [Total(name, old.get(code), new[code]) for code, name in names.items()]
    totals = [total for total in totals if total.old or total.new]
    rest = _add(pair.theirs.total for pair in pairs if pair.theirs) - _add(old.values())
    return [*totals, Total("In no service's column", rest, ZERO)] if old and rest else totals


def _list_notes(
    pairs: Sequence[Pair], left_out: int, unit: str, others: Sequence[str]
) -> Iterator[str]:
    if unit:
        yield f"The register's usage seems to be in {UNITS.get(unit, unit)}, and was read so."
    if repeated := sum(bool(pair.rows) for pair in pairs):
        yield f"The register has several rows for {counted(repeated, 'bill')}. They were added up."
    if left_out:
        yield (
            f"Left out: {counted(left_out, 'account')} with no bill in the period that the "
            "register covers, as on another cycle or closed before it."
        )
    # The previous balance is no charge, and only helps to find a cause.
    if others := [column for column in others if column != "previous_balance"]:
        named = listed(column.replace("_", " ") for column in others)
        yield f"Not compared, since no service has that name: {named}."


def _say_stale(changed: Sequence[str]) -> str:
    return f"Some {listed(changed)} have changed since the drafts were made." if changed else ""


def group_differences(differences: Iterable[Difference]) -> list[Group]:
    """The group with the most money in it comes first."""
    groups = defaultdict(list)
    for difference in differences:
        groups[difference.cause].append(difference)
    ordered = sorted(groups.items(), key=lambda item: -_add(d.size for d in item[1]))
    return [Group(*item) for item in ordered]


def tabulate_differences(comparison: Comparison) -> tuple[list[str], Iterator[list[object]]]:
    """A header, and a row for each difference in order. A side that lacks the bill is empty."""
    header = ["account", "name", "end", "old_total", "our_total", "difference", "cause", "detail"]
    header += [f"{code}_difference" for code in comparison.compared]

    def make_row(difference: Difference) -> list[object]:
        pair = difference.pair
        amounts = (difference.services.get(code) for code in comparison.compared)
        return [
            *(pair.number, pair.name, pair.end),
            *(pair.theirs and pair.theirs.total, pair.ours and pair.ours.total, difference.amount),
            *(difference.cause.title, difference.detail),
            *(each and each[1] - each[0] for each in amounts),
        ]

    return header, map(make_row, comparison.differences)
