"""The likely cause of each difference between two bills for the same account and period.

Some causes show in one bill, such as another usage. Others show only when several bills differ in
the same way, and a bill that fits more than one of those takes the one that the most bills fit.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from basics.figures import dollars, listed, number_text, volume_text
from billing.conversion.differences import ZERO, Cause, Difference
from billing.conversion.pairing import Ours, Pair, chunk_bills
from billing.conversion.register import Theirs
from billing.models import BillLine
from tariffs.engine.lines import PERCENT

_ROUNDING = Decimal("0.02")
_CENT = Decimal("0.01")
# The fewest bills that make a pattern of a percentage, a price or a class.
_SEVERAL = 3
_MOST_TIMES = 9
# The roundest come first, and win a tie.
_PERCENT_STEPS = (Decimal(1), Decimal("0.25"), Decimal("0.1"))

_RENUMBERED = Cause(
    "The bills agree, but the account's number is written another way",
    "A spreadsheet drops zeros from the front of a number. Export the register again, and load it "
    "without saving it in a spreadsheet.",
)
_REPEATED = Cause(
    "The register lists the account more than once",
    "Its rows were added up. If they are for different periods, give the register an end column.",
)
_USAGE = Cause(
    "The two systems billed different usage",
    "Check the reads, and the meter's multiplier and unit. One system may have estimated a read.",
)
_ONLY_USAGE = Cause(
    "The charges agree, but the usage differs",
    "Check the reads. A wrong one can change the next bill, though it did not change this one.",
)
_BALANCE = Cause(
    "The old system's total seems to include the previous balance",
    "Curbstop compares new charges alone. Use the register's column of current charges as total.",
)
_FEES = Cause(
    "The old system's total seems to include fees or penalties",
    "Curbstop lists those on the statement apart from the new charges, which are compared here.",
)
_CENTS = Cause(
    "A cent or two of rounding",
    "Curbstop rounds each line half up to the cent. Some systems round only the total, or round "
    "down. If that is all, mark these as explained.",
)
_CHECK_PRICE = "Check the price in both systems against the ordinance."
_CHECK_PERCENT = "One system may have a tax, a discount or a rate change that the other lacks."


class _Gap(NamedTuple):
    """Where two bills differ: in one service if that is all, or else in their totals."""

    service: str
    old: Decimal
    new: Decimal

    @property
    def amount(self) -> Decimal:
        return self.new - self.old

    def say(self, much: str) -> str:
        where = f" for {self.service}" if self.service else ""
        return f"Curbstop bills {much} {'more' if self.amount > 0 else 'less'}{where}"


def explain_differences(
    differences: Sequence[Difference],
    pairs: Sequence[Pair],
    names: Mapping[str, str],
    columns: Mapping[str, str],
) -> None:
    """Gives its cause to each of these, which have a bill on both sides.

    `names` has each service's by its code, and `columns` the register's that are for a service.
    """
    rest = []
    for difference in differences:
        pair = difference.pair
        assert pair.theirs
        assert pair.ours
        if found := _explain_alone(difference, pair.theirs, pair.ours, names, columns):
            difference.cause, difference.detail = found
        else:
            rest.append((difference, pair.ours, _find_gap(difference, pair.ours, names)))
    _explain_classes(_explain_together(rest), pairs)


def _explain_alone(
    difference: Difference,
    theirs: Theirs,
    ours: Ours,
    names: Mapping[str, str],
    columns: Mapping[str, str],
) -> tuple[Cause, str] | None:
    amount, services, rows = difference.amount, difference.services, difference.pair.rows
    if not (amount or services or difference.other_usage is not None):
        return _RENUMBERED, ""
    if rows:
        more = ["more"] if rows[10:] else []
        return _REPEATED, f"It is in rows {listed([*map(str, rows[:10]), *more])}."
    if difference.other_usage is not None:
        old, new = volume_text(difference.other_usage), volume_text(ours.usage or ZERO)
        said = f"The old system has {old} {ours.unit}, and Curbstop has {new}."
        return _USAGE if amount or services else _ONLY_USAGE, said
    if amount and not services:
        if theirs.total in (ours.amount_due - ours.fees, ours.total + ours.previous_balance):
            return _BALANCE, f"The balance brought forward is {dollars(-amount)}."
        if theirs.total in (ours.amount_due, ours.total + ours.fees):
            return _FEES, f"The statement also lists {dollars(ours.fees)} in fees."
    if difference.size <= _ROUNDING:
        return _CENTS, ""
    for column, extra in theirs.amounts.items():
        if extra == -amount and column not in columns and not services:
            return _explain_column(column), ""
    named = listed(name for code, name in names.items() if code in services)
    if not amount:
        return Cause(
            f"The totals agree, but not the amounts for {named}",
            "One system puts a charge or a tax in another service, and so perhaps in another fund.",
        ), ""
    if all(not old for old, _ in services.values()) and _is_all(difference):
        return Cause(
            f"Only Curbstop bills {named}",
            "If these accounts don't take it, change the services that they take.",
        ), ""
    if all(not new for _, new in services.values()) and _is_all(difference):
        return Cause(
            f"Only the old system bills {named}",
            "Check the services that these accounts take, and that their class has a rate for it.",
        ), ""
    return None


def _is_all(difference: Difference) -> bool:
    """Whether its services account for the whole of it."""
    return sum(new - old for old, new in difference.services.values()) == difference.amount


def _explain_column(column: str) -> Cause:
    if "bal" in column or "arrear" in column or "past_due" in column:
        return _BALANCE
    return Cause(
        f"The old system's total includes its column “{column.replace('_', ' ')}”",
        "No service in Curbstop has that name. If it is a regular charge, add it to the rates.",
    )


def _find_gap(difference: Difference, ours: Ours, names: Mapping[str, str]) -> _Gap:
    if len(difference.services) == 1 and _is_all(difference):
        [(code, amounts)] = difference.services.items()
        return _Gap(names[code], *amounts)
    return _Gap("", ours.total - difference.amount, ours.total)


def _explain_together(rest: Sequence[tuple[Difference, Ours, _Gap]]) -> list[Difference]:
    """Returns those that fit no pattern."""
    charges = _find_charges(rest)
    amounts = Counter((gap.service, gap.amount) for _, _, gap in rest)
    patterns = [dict.fromkeys(_list_patterns(ours, gap)) for _, ours, gap in rest]
    support = Counter(cause for own in patterns for cause in own)
    # Among thousands of differences, a few share a percentage by chance.
    fewest = max(_SEVERAL, len(rest) // 100)
    unexplained = []
    for (difference, ours, gap), own in zip(rest, patterns, strict=True):
        best = max(own, key=support.__getitem__, default=None)
        alike = amounts[gap.service, gap.amount]
        # Bills that are all alike share every pattern, and their amount says it best.
        if best and support[best] >= max(fewest, alike + 1):
            difference.cause = best
        elif alike >= max(2, fewest // 2) or ours.pk in charges:
            difference.cause = _explain_amount(gap, charges.get(ours.pk))
        else:
            unexplained.append(difference)
    return unexplained


def _list_patterns(ours: Ours, gap: _Gap) -> Iterator[Cause]:
    """The round price a unit, and the round percentages, that would make this difference."""
    size = abs(gap.amount)
    if ours.usage and ours.usage > 0:
        per, unit = {"gal": (1000, "kgal"), "cf": (100, "ccf")}.get(ours.unit, (1, ours.unit))
        quantity = ours.usage / per
        price = round(size / quantity, 2)
        if price and abs(price * quantity - size) <= _CENT:
            yield Cause(gap.say(f"{dollars(price)} a {unit}"), _CHECK_PRICE)
    where = f" for {gap.service}" if gap.service else ""
    for step in _PERCENT_STEPS:
        if percent := _find_percent(size, gap.old, step):
            yield Cause(gap.say(f"{percent}%"), _CHECK_PERCENT)
        if percent := _find_percent(size, gap.new, step):
            way = "less" if gap.amount > 0 else "more"
            yield Cause(f"The old system bills {percent}% {way}{where}", _CHECK_PERCENT)


def _find_percent(part: Decimal, whole: Decimal, step: Decimal) -> str:
    """A multiple of `step` that comes within the rounding of a bill's lines, if one does."""
    percent = round(100 * part / whole / step) * step if whole > 0 else ZERO
    fits = percent and abs(whole * percent / 100 - part) <= _ROUNDING
    return number_text(percent) if fits else ""


def _explain_amount(gap: _Gap, charge: str | None) -> Cause:
    said = gap.say(dollars(abs(gap.amount)))
    if charge is None:
        return Cause(said, "Look for a fixed charge that one system lacks, or prices otherwise.")
    return Cause(
        f"{said}, which is {charge}",
        "Check whether these accounts should have that charge, and how many of it.",
    )


def _find_charges(rest: Sequence[tuple[Difference, Ours, _Gap]]) -> dict[int, str]:
    """By our bill's id, names the line whose amount or price is the difference."""
    gaps = {ours.pk: gap for _, ours, gap in rest}
    found: dict[int, list[tuple[int, str]]] = defaultdict(list)
    for ids in chunk_bills(gaps):
        lines = BillLine.objects.filter(bill__in=ids).exclude(amount=0)
        rows = lines.values_list("bill", "service__name", "charge", "amount", "price", "unit")
        for bill, service, charge, amount, price, unit in rows:
            size = abs(gaps[bill].amount)
            if gaps[bill].service not in ("", service):
                continue
            each = ZERO if unit == PERCENT else abs(price)
            if size == each:
                found[bill].append((0, f"the price of “{charge}”"))
            elif size == abs(amount):
                found[bill].append((1, f"the charge for “{charge}”"))
            elif each >= 1 and not size % each and size <= _MOST_TIMES * each:
                found[bill].append((2, f"{size // each} times the price of “{charge}”"))
    return {bill: min(own)[1] for bill, own in found.items()}


def _explain_classes(unexplained: Sequence[Difference], pairs: Sequence[Pair]) -> None:
    """A class is suspect when most of its bills differ, and most of the others don't."""
    bills = Counter(pair.ours.class_name for pair in pairs if pair.ours and pair.theirs)
    differing = Counter(d.pair.ours.class_name for d in unexplained if d.pair.ours)
    for difference in unexplained:
        name = difference.pair.ours.class_name if difference.pair.ours else ""
        others, others_differing = bills.total() - bills[name], differing.total() - differing[name]
        is_suspect = differing[name] >= max(_SEVERAL, bills[name] / 2)
        if is_suspect and 2 * others_differing < others:
            difference.cause = Cause(
                f"Most bills of the class {name} differ",
                "Check that class's rates, and that its code in the old system was matched to it.",
            )
