"""Whether two systems billed the same water, though they may count it in different units."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from decimal import Decimal
from functools import cache

from billing.conversion.pairing import Pair, chunk_bills
from billing.models import BillMeter
from tariffs.engine.units import UNITS, ratio
from tariffs.engine.volume_rules import Role

_HUNDREDS = "hundred gallons"
_SAMPLE = 500
_WATER_ROLES = (Role.MAIN.value, Role.WATER_ONLY.value)
# A utility may round the gallons in a ccf, as far as 750.
_CONVERSION_SLACK = Decimal("0.003")


@cache
def _find_factor(source: str, target: str) -> Decimal:
    if source == _HUNDREDS:
        return 100 * _find_factor("gal", target)
    factor = ratio(source, target)
    return Decimal(factor.numerator) / factor.denominator


def _is_same(usage: Decimal, unit: str, ours: Decimal, our_unit: str) -> bool:
    """To the last digit that the register shows."""
    factor = _find_factor(unit, our_unit)
    if (gap := abs(usage * factor - ours)) == 0:
        return True
    slack = factor.scaleb(min(int(usage.as_tuple().exponent), 0))
    is_decimal = factor.normalize().as_tuple().digits == (1,)
    return gap < (slack if is_decimal else max(slack, abs(ours) * _CONVERSION_SLACK))


def guess_unit(pairs: Sequence[Pair]) -> str:
    """Names the unit of the rows that state none, if most agree with ours only in another."""
    votes, asked = Counter[str](), 0
    for pair in pairs:
        theirs, ours = pair.theirs, pair.ours
        if not (theirs and ours and theirs.usage and ours.usage) or theirs.unit:
            continue
        for unit in ("", *UNITS, _HUNDREDS):
            converted = theirs.usage * _find_factor(unit or ours.unit, ours.unit)
            votes[unit] += abs(converted - ours.usage) <= abs(ours.usage) / 10
        if (asked := asked + 1) == _SAMPLE:
            break
    best = max(votes, key=lambda unit: votes[unit], default="")
    return best if 2 * votes[best] > asked else ""


def find_other_usage(pairs: Sequence[Pair], unit: str) -> dict[int, Decimal]:
    """By our bill's id, the old system's usage in our unit, where it is not the same water.

    A register may show the water that was billed, or that which was read before any rounding.
    """
    doubtful = {}
    for pair in pairs:
        theirs, ours = pair.theirs, pair.ours
        if theirs and ours and theirs.usage is not None:
            given = theirs.usage, theirs.unit or unit or ours.unit
            billed = ours.sewer_usage if ours.usage is None else ours.usage
            if not _is_same(*given, billed or Decimal(), ours.unit):
                doubtful[ours.pk] = (*given, ours.unit)
    read: dict[int, Decimal] = defaultdict(Decimal)
    for ids in chunk_bills(doubtful):
        meters = BillMeter.objects.filter(bill__in=ids, role__in=_WATER_ROLES)
        for bill, usage, own_unit in meters.values_list("bill", "usage", "unit"):
            read[bill] += usage * _find_factor(own_unit, doubtful[bill][2])
    return {
        bill: usage * _find_factor(own_unit, our_unit)
        for bill, (usage, own_unit, our_unit) in doubtful.items()
        if not (bill in read and _is_same(usage, own_unit, read[bill], our_unit))
    }
