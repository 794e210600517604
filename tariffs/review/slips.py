"""Figures that are more often a slip than a board's decision, such as gallons for thousands."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction

from basics.figures import capitalized, counted, dollars, listed, number_text, rounded
from tariffs.engine.rates import FEES, Charge, Kind
from tariffs.engine.units import UNITS, ratio
from tariffs.review.turns import Adoption, Turn

# Dollars a thousand gallons. Hauled water stays under the first, and raw water over the second.
_DEAREST, _CHEAPEST = 250, Fraction(6, 100)
# Gallons a month, for the smallest block limit or allowance that a charge has.
_LEAST_LIMIT, _MOST_INCLUDED = 100, 500_000
_NAMED = 5


def list_slips(adoption: Adoption) -> list[str]:
    """Each is said once, whichever classes and steps have it."""
    found: dict[str, list[str]] = {}
    for turn in adoption.turns:
        for text in [*_leaps(turn), *_wrong_units(turn)]:
            found.setdefault(text, []).append(turn.code)
    return [
        f"{capitalized(adoption.name_classes(codes)) or 'Fees'}: {text}"
        for text, codes in found.items()
    ]


def list_illustrative(adoption: Adoption) -> list[str]:
    charges = (charge for schedule in adoption.draft.schedules for charge in schedule.charges)
    if not (names := list(dict.fromkeys(f"“{c.name}”" for c in charges if c.illustrative))):
        return []
    if len(names) > _NAMED + 1:
        names[_NAMED:] = [counted(len(names) - _NAMED, "other charge")]
    return [
        f"The prices of {listed(names)} are marked illustrative: no document gives them. They "
        "would be billed like any others."
    ]


def _leaps(turn: Turn) -> Iterator[str]:
    if turn.before and turn.code != FEES:
        old, new = turn.before.resolution, turn.after.resolution
        for what, was, now in [
            ("unit", old.unit, new.unit),
            ("months in a period", old.months, new.months),
        ]:
            if was != now:
                yield f"the {what} goes from {was} to {now}."
    for each in turn.paired:
        leaps = [
            (case.label.lower(), *amounts)
            for case in each.cases
            if (amounts := each.amounts(case)) and _is_leap(*amounts)
        ]
        for label, was, now in leaps[:1]:
            name = ", ".join(filter(None, [each.charge.name, label]))
            more = f" It has {len(leaps)} such changes." if leaps[1:] else ""
            yield f"{name} goes from {dollars(was)} to {dollars(now)}.{more}"


def _is_leap(old: Decimal, new: Decimal) -> bool:
    return not Fraction(1, 2) < new / old < 2 if old else new < 0


def _wrong_units(turn: Turn) -> Iterator[str]:
    """Only a charge that is new or different is questioned, so that each is asked about once."""
    own, kept = turn.after.resolution, turn.before.schedule.charges if turn.before else ()
    if turn.before and turn.before.resolution.unit != own.unit:
        kept = ()

    def gallons(unit: str) -> Fraction:
        return ratio(unit, "gal", own.gallons_per_ccf)

    highest: dict[str, tuple[Fraction, Decimal, Charge]] = {}
    for charge in turn.after.schedule.charges:
        blocks = [block for rate in charge.rates for block in rate.blocks]
        prices = [block.price for block in blocks if isinstance(block.price, Decimal)]
        if charge.kind in (Kind.USAGE, Kind.LEAK) and len(prices) == len(blocks) > 0:
            each = Fraction(max(prices)) * 1000 / gallons(charge.unit or own.unit)
            if each > _DEAREST and charge not in kept:
                yield _in_thousands(charge, max(prices), own.unit, each)
            if each > highest.get(charge.service, (0,))[0]:
                highest[charge.service] = each, max(prices), charge
        if charge in kept or turn.code == FEES:
            continue
        monthly, unit = gallons(own.unit) / own.months, UNITS[own.unit]
        limits = [b.up_to for b in blocks if isinstance(b.up_to, Decimal) and b.up_to]
        if limits and not charge.limits_per and Fraction(min(limits)) * monthly < _LEAST_LIMIT:
            limit = number_text(min(limits))
            yield f"a block of “{charge.name}” ends at only {limit} {unit}. Check the unit."
        included = [block.includes for block in blocks if block.includes]
        if included and Fraction(min(included)) * monthly > _MOST_INCLUDED:
            yield f"“{charge.name}” includes {number_text(min(included))} {unit}. Check the unit."
    for each, price, charge in highest.values():
        if each < _CHEAPEST and charge not in kept:
            yield _in_thousands(charge, price, own.unit, each)


def _in_thousands(charge: Charge, price: Decimal, unit: str, each: Fraction) -> str:
    unit = charge.unit or unit
    worked = f", which is {dollars(rounded(each, 2 if each > 1 else 5))} a thousand gallons"
    return (
        f"“{charge.name}” is {dollars(price)} per {unit}{worked * (unit != 'kgal')}. Check what "
        "its price is for."
    )
