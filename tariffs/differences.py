"""How two sets of rates differ: price by price for a board, and item by item for the history."""

import calendar
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from basics.figures import capitalized, date_text, dollars, rounded
from tariffs.engine.examples import wording
from tariffs.engine.rates import FEES, PERCENT_KINDS, WATER, Charge, Kind, Resolution
from tariffs.engine.tariff import Tariff
from tariffs.tables import Price, Wording, class_name, fact_wording, transition_wording

_MOST_CHANGES = 300


@dataclass(frozen=True)
class Pair:
    """One price under two resolutions. `old` and `new` are empty where one of them lacks it."""

    charge: str
    case: str
    old: str
    new: str
    change: str = ""
    percent: str = ""

    @property
    def differs(self) -> bool:
        return self.old != self.new


def compare(
    tariff: Tariff, old: Resolution, old_day: date, new: Resolution, new_day: date
) -> Iterator[tuple[str, list[Pair]]]:
    """By class, with each resolution's step for its day."""
    sides = [
        {s.customer_class: Wording(tariff, resolution, s) for s in resolution.schedules_on(day)}
        for resolution, day in ((old, old_day), (new, new_day))
    ]
    for code in sides[1] | sides[0]:
        before, after = (_prices(side[code]) if code in side else {} for side in sides)
        yield class_name(tariff, code), [_pair(before.get(k), after.get(k)) for k in after | before]


@dataclass(frozen=True)
class _Entry:
    charge: Charge
    basis: str
    conditions: str
    price: Price


def _prices(words: Wording) -> dict[object, _Entry]:
    return {
        (charge.name, price.rate.conditions, price.block): _Entry(
            charge, words.basis(charge), ", ".join(words.conditions(price.rate.when)), price
        )
        for charge in words.schedule.charges
        for price in words.prices(charge)
    }


def _pair(old: _Entry | None, new: _Entry | None) -> Pair:
    either = new or old
    assert either
    moved = bool(old and new and old.price.extent != new.price.extent)
    rebased = bool(old and new and old.basis != new.basis)

    def text(entry: _Entry | None) -> str:
        if entry is None:
            return ""
        details = [entry.price.extent if moved else "", entry.basis if rebased else ""]
        return "; ".join(filter(None, [entry.price.text, *details]))

    case = [either.conditions, f"block {either.price.block + 1}" if moved else either.price.extent]
    pair = Pair(
        either.charge.name, capitalized(", ".join(filter(None, case))), text(old), text(new)
    )
    if not (old and new) or rebased or either.charge.kind in {*PERCENT_KINDS, Kind.VALUE}:
        return pair
    return Pair(
        pair.charge, pair.case, pair.old, pair.new, *change(old.price.amount, new.price.amount)
    )


def surprises(adopted: Tariff, draft: Resolution) -> list[str]:
    """Changes that are more often a slip than a board's decision, such as cents for dollars."""
    found, tariff = [], adopted.including(draft)
    for schedule in draft.schedules:
        if (step := adopted.latest(schedule.customer_class, schedule.effective)) is None:
            continue
        own, words = draft.for_schedule(schedule), Wording(tariff, draft, schedule)
        for what, was, now in [
            ("unit", step.resolution.unit, own.unit),
            ("months in a period", step.resolution.months, own.months),
        ]:
            if was != now and schedule.customer_class != FEES:
                found.append(f"{words.title}: the {what} goes from {was} to {now}.")
        before = _prices(Wording(tariff, step.resolution, step.schedule))
        for key, new in _prices(words).items():
            if (old := before.get(key)) and _leaps(old.price.amount, new.price.amount):
                pair = _pair(old, new)
                name = ", ".join(filter(None, [pair.charge, pair.case.lower()]))
                found.append(f"{words.title}: {name} goes from {pair.old} to {pair.new}.")
    return list(dict.fromkeys(found))


def _leaps(old: object, new: object) -> bool:
    if not (isinstance(old, Decimal) and isinstance(new, Decimal)):
        return False
    return not Fraction(1, 2) < new / old < 2 if old else new < 0


def change(old: object, new: object) -> tuple[str, str]:
    """In dollars and as a percentage, each with its sign."""
    if not (isinstance(old, Decimal) and isinstance(new, Decimal)) or old == new:
        return "", ""
    percent = f"{rounded(100 * Fraction(new - old) / abs(Fraction(old))):+}%" if old else ""
    return ("+" if new > old else "") + dollars(new - old), percent


def differences(before: Tariff, after: Tariff) -> list[list[str]]:
    """[what, old, new] for each change to the one resolution that each tariff holds."""
    old, new = dict(_items(before)), dict(_items(after))
    changes = [
        [what, old.get(what, ""), new.get(what, "")]
        for what in new | old
        if old.get(what, "") != new.get(what, "")
    ]
    if len(changes) > _MOST_CHANGES:
        return [*changes[:_MOST_CHANGES], [f"And {len(changes) - _MOST_CHANGES:,} more", "", ""]]
    return changes


def _items(tariff: Tariff) -> Iterator[tuple[str, str]]:
    (resolution,) = tariff.resolutions
    details = {
        "Name": resolution.name,
        "Title": resolution.title,
        "Notes": resolution.notes,
        "Effective date": resolution.effective,
        "No longer applies from": resolution.repealed,
        "Applies by": "bill date" if resolution.by_bill_date else "service date",
        "Unit": resolution.unit,
        "Months in a period": resolution.months,
        "Gallons per ccf": resolution.gallons_per_ccf,
        "Due in days": resolution.terms.due_days,
        "Due on this day of the next month": resolution.terms.due_day_of_next_month,
        "Late fee": resolution.terms.late_fee,
    }
    yield from ((what, str(value)) for what, value in details.items() if value is not None)
    for season in resolution.seasons:
        yield f"Season from {calendar.month_name[season.month]} {season.day}", season.name
    for name, fact in resolution.facts.items():
        yield f"Fact {name}", f"{capitalized(fact.label)}. {fact_wording(fact, resolution)}"
    for number, transition in enumerate(resolution.transitions, 1):
        yield f"Transition {number}", transition_wording(transition, tariff)
    for example in resolution.examples:
        case = wording(example, resolution, class_name(tariff, example.customer_class))
        yield f"Worked example: {case}", dollars(example.total)
    for schedule in resolution.schedules:
        words = Wording(tariff, resolution, schedule)
        later = schedule.effective != resolution.effective
        where = words.title + (f" from {date_text(schedule.effective)}" if later else "")
        yield where, f"{words.note} Charges: {', '.join(c.name for c in schedule.charges)}".strip()
        for charge in schedule.charges:
            notes = [
                words.basis(charge),
                "" if charge.service == WATER else f"In the service {charge.service}",
                charge.source,
                "Illustrative" if charge.illustrative else "",
            ]
            yield f"{where} · {charge.name}", ". ".join(filter(None, notes))
            for price in words.prices(charge):
                block = f"block {price.block + 1}" if price.extent else ""
                case = ", ".join(filter(None, [*words.conditions(price.rate.when), block]))
                yield (
                    f"{where} · {charge.name} · {case or 'price'}",
                    ", ".join(filter(None, [price.text, price.extent])),
                )
