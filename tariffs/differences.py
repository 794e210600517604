"""How two sets of rates differ: price by price for a board, and item by item for the history."""

import calendar
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from basics.figures import capitalized, date_text, dollars, rounded
from tariffs.engine.examples import wording
from tariffs.engine.rates import FEES, WATER, Resolution
from tariffs.engine.tariff import Step, Tariff
from tariffs.pairing import Case, Paired, pair_prices
from tariffs.tables import Wording, class_name, fact_wording, transition_wording
from tariffs.terms_sentences import describe_terms

_MOST_CHANGES = 300


@dataclass(frozen=True)
class Pair:
    """One price under two resolutions. `old` and `new` are empty where one of them lacks it."""

    # Empty for a class with only one.
    service: str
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
    before, after = (
        {s.customer_class: Step(own.for_schedule(s), s) for s in own.schedules_on(day)}
        for own, day in ((old, old_day), (new, new_day))
    )
    for code in after | before:
        paired = pair_prices(tariff, before.get(code), after.get(code))
        has_services = code != FEES and len({each.newest.section for each in paired}) > 1
        pairs = [
            _pair(each, case, each.newest.section if has_services else "")
            for each in paired
            for case in each.cases
        ]
        yield class_name(tariff, code), pairs


def _pair(paired: Paired, case: Case, service: str) -> Pair:
    """Each side's text has whatever it does not share with the other."""
    sides = [
        [price.extent, f"as “{side.charge.name}”", side.basis] if side and price else None
        for side, price in zip(paired.sides, case.prices, strict=True)
    ]
    texts = [
        "; ".join([price.text, *(d for d in own if d and other and d not in other)])
        if price and own
        else ""
        for price, own, other in zip(case.prices, sides, reversed(sides), strict=True)
    ]
    amounts = paired.amounts(case) or (None, None)
    return Pair(service, paired.charge.name, case.label, texts[0], texts[1], *change(*amounts))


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
        "Payment terms": " ".join(describe_terms(resolution.terms, tariff.services)) or None,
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
