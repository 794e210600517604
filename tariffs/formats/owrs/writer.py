"""Writes the rates in force on a day as OWRS, and says what OWRS can't hold."""

from collections.abc import Callable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from basics.figures import rounded, trimmed
from tabular.dumping import dump
from tariffs.engine.errors import RateError
from tariffs.engine.facts import DAYS, METER_SIZE, SEASON, USAGE
from tariffs.engine.formula import Amount, Formula, as_formula
from tariffs.engine.rates import (
    FEES,
    PER_DAY,
    PER_METER,
    SEWER,
    WATER,
    Charge,
    Kind,
    Rate,
    Resolution,
    Timing,
)
from tariffs.engine.tariff import Step, Tariff
from tariffs.engine.units import GALLONS_PER_CCF, ratio
from tariffs.engine.volume_rules import Meters
from tariffs.formats.owrs import CHARGE_NAMES, OWNERS, USAGE_NAME
from tariffs.formats.owrs.charges import name_charge
from tariffs.formats.owrs.restating import Beyond, restate

_FREQUENCIES = {1: "monthly", 2: "bimonthly", 3: "quarterly", 12: "annually"}
_UNITS = {"gal": "kgal", "MG": "kgal", "cf": "ccf"}


def write(tariff: Tariff, resolution: Resolution, day: date) -> tuple[str, list[str]]:
    """The file, and what it leaves out. A class is written whole or not at all."""
    if resolution.months not in _FREQUENCIES:
        raise RateError(f"OWRS has no period of {resolution.months} months.")
    unit, classes, left_out = _UNITS.get(resolution.unit, resolution.unit), {}, []
    schedules = [s for s in resolution.schedules_on(day) if s.customer_class != FEES]
    # So that a class that follows another finds this resolution's prices first.
    others = tuple(other for other in tariff.resolutions if other.effective < resolution.effective)
    own = Tariff((*others, resolution), tariff.classes)
    names = {}
    for schedule in schedules:
        code, on = schedule.customer_class, max(day, schedule.effective)
        try:
            step = own.in_force(code, on, on)
            if step.resolution.months != resolution.months:
                raise Beyond("its rates are for another period than the rest")
            written = _Class(step, unit)
            classes[code], names[code] = written.parts(), written.names
        except (Beyond, RateError) as reason:
            left_out.append(f"Class {code} is left out: {str(reason).rstrip('.')}.")
    if not classes:
        raise RateError("\n  ".join([f"No class of {resolution.name} fits OWRS.", *left_out]))
    metadata: dict[str, Any] = {
        "effective_date": max(s.effective for s in schedules if s.customer_class in classes),
        "utility_name": tariff.utility,
        "bill_frequency": _FREQUENCIES[resolution.months],
        "bill_unit": unit,
    }
    if names := {code: own for code, own in names.items() if own}:
        metadata[CHARGE_NAMES] = names
    left_out += _other_losses(resolution, day)
    comments = "".join(f"# {' '.join(line.split())}\n" for line in left_out)
    return comments + dump({"metadata": metadata, "rate_structure": classes}), left_out


def _other_losses(resolution: Resolution, day: date) -> Iterator[str]:
    charges = [
        c for s in resolution.schedules_on(day) if s.customer_class != FEES for c in s.charges
    ]
    timings = {charge.timing for charge in charges}
    losses = {
        "which service each charge is in": any(c.service != WATER for c in charges),
        "that deduct meters lower the sewer volume": any(
            c.kind == Kind.USAGE and c.meters == Meters.SEWER for c in charges
        ),
        "that a charge is a tax, unless its name says so": any(
            c.tax and not (c.kind == Kind.PERCENT and "tax" in c.key.split("_")) for c in charges
        ),
        "how usage is rounded": resolution.rounding,
        "charges in advance": Timing.IN_ADVANCE in timings,
        "that part of a period is billed in full": Timing.IN_FULL in timings,
        "leak rates": any(c.kind == Kind.LEAK for c in charges),
        "that the rates apply by bill date": resolution.by_bill_date,
        "the gallons in a ccf": resolution.gallons_per_ccf != GALLONS_PER_CCF,
        "the seasons' dates": resolution.seasons,
        "the facts' defaults": resolution.defaults,
        "how figures are worked out from records": any(f.rule for f in resolution.facts.values()),
        "the transition period": resolution.transitions,
        "fees": any(schedule.customer_class == FEES for schedule in resolution.schedules),
        "payment terms": any(resolution.terms.given.values()),
        "later steps": any(
            s.effective > max(day, resolution.effective) for s in resolution.schedules
        ),
    }
    if lost := [name for name, present in losses.items() if present]:
        yield f"OWRS does not record {'; '.join(lost)}."


class _Class:
    def __init__(self, step: Step, unit: str) -> None:
        self._step, self._unit = step, unit
        self._parts: dict[str, Any] = {}
        self._billed: dict[str, str] = {}
        self._owners = list(OWNERS)
        self._budgets: set[str] = set()

    def parts(self) -> dict[str, Any]:
        schedule = self._step.schedule
        if schedule.volume:
            raise Beyond("it is billed on a volume other than the metered usage")
        for charge in sorted(schedule.charges, key=lambda charge: charge.kind == Kind.VALUE):
            try:
                if charge.kind != Kind.LEAK:
                    self._charge(restate(charge, self._step))
            except Beyond as reason:
                raise Beyond(f"“{charge.name}” {reason}") from None
        return {**self._parts, "bill": "+".join(self._billed.values())}

    @property
    def names(self) -> dict[str, str]:
        """Those that would not be read back from their keys."""
        return {key: name for name, key in self._billed.items() if name_charge(key) != name}

    def _charge(self, charge: Charge) -> None:
        if charge.kind == Kind.VALUE:
            self._value(charge)
        elif any(len(rate.blocks) > 1 for rate in charge.rates):
            self._tiers(charge)
        else:
            self._product(charge)

    def _value(self, charge: Charge) -> None:
        def written(rate: Rate) -> Amount:
            amount = rate.blocks[0].price
            if charge.key in self._budgets:
                amount = _unrounded(as_formula(amount))
            return self._arithmetic(amount)

        self._parts[charge.key] = _table(charge, written)

    def _product(self, charge: Charge) -> None:
        key, factor = self._free(charge.key), Fraction(1)
        times = {"": "", PER_METER: "", PER_DAY: DAYS}.get(charge.per, charge.per)
        if charge.kind == Kind.USAGE:
            times, factor = USAGE_NAME, self._per_unit(charge)
        elif charge.kind == Kind.PERCENT:
            of = [
                self._billed[other.name]
                for other in self._step.schedule.charges
                if other.name in self._billed
                and charge.counts(other.name, 0, other.service, other.tax)
            ]
            times = f"({'+'.join(of)})/100"
        prices = _table(
            charge, lambda rate: self._arithmetic(_scaled(rate.blocks[0].price, factor))
        )
        if times:
            self._parts[price_key := self._free(f"{key}_rate")] = prices
            prices = f"{price_key}*{times}"
        self._parts[key], self._billed[charge.name] = prices, key

    def _tiers(self, charge: Charge) -> None:
        if not self._owners:
            raise Beyond("is a fourth charge with blocks")
        is_sewer = charge.service == SEWER and "sewer_charge" in self._owners
        self._owners.remove(owner := "sewer_charge" if is_sewer else self._owners[0])
        pattern, resolution = OWNERS[owner], self._step.resolution
        limits = [block.up_to for rate in charge.rates for block in rate.blocks]
        by_budget = any(isinstance(limit, Formula) for limit in limits)
        to_unit = ratio(resolution.unit, self._unit, resolution.gallons_per_ccf)
        if charge.limits_per or (by_budget and to_unit != 1):
            raise Beyond("has block limits that differ from account to account")

        def starts(rate: Rate) -> tuple[Any, ...]:
            tops = [block.up_to for block in rate.blocks if block.up_to is not None]
            if by_budget:
                return (0, *(self._budget_start(top, pattern.format("budget")) for top in tops))
            return (
                0,
                *(_exact(Fraction(top) * to_unit + 1) for top in tops if isinstance(top, Decimal)),
            )

        def prices(rate: Rate) -> tuple[Amount, ...]:
            factor = self._per_unit(charge)
            return tuple(self._arithmetic(_scaled(block.price, factor)) for block in rate.blocks)

        self._parts[pattern.format("tier_starts")] = _table(charge, starts)
        self._parts[pattern.format("tier_prices")] = _table(charge, prices)
        self._parts[owner], self._billed[charge.name] = "Budget" if by_budget else "Tiered", owner

    def _budget_start(self, top: Amount, key: str) -> object:
        """Only limits that are rounded as OWRS rounds them."""
        if isinstance(top, Decimal):
            return top
        inner = top.parts[0] if top.head == "round_even" else None
        share, budget = "100%", top.name
        if inner and inner.head == "*" and inner.parts[0].head.endswith("%"):
            share, budget = inner.parts[0].head, inner.parts[1].name
        elif inner and inner.name:
            return inner.name
        value = self._step.schedule.values.get(budget)
        rounds = value and all(_is_whole(as_formula(r.blocks[0].price)) for r in value.rates)
        if not rounds or budget not in (key, "budget"):
            raise Beyond("has block limits that differ from account to account")
        self._budgets.add(budget)
        return share

    def _per_unit(self, charge: Charge) -> Fraction:
        resolution = self._step.resolution
        return ratio(self._unit, charge.unit or resolution.unit, resolution.gallons_per_ccf)

    def _arithmetic(self, amount: Amount) -> Amount:
        if isinstance(amount, Decimal):
            return amount
        if amount.parts:
            if amount.head not in "+-*/":
                raise Beyond(f"has a formula with {amount.head}")
            parts = (as_formula(self._arithmetic(part)) for part in amount.parts)
            return Formula(amount.head, tuple(parts))
        if amount.name == USAGE:
            own = ratio(self._unit, self._step.resolution.unit)
            return _scaled(Formula(USAGE_NAME), own)
        return amount if amount.name else _exact(amount.value({}))

    def _free(self, key: str) -> str:
        """A name that is OWRS's or a fact's would change the meaning."""
        schedule = self._step.schedule
        taken = {
            "bill",
            SEASON,
            METER_SIZE,
            *self._parts,
            *OWNERS,
            *schedule.facts,
            *schedule.values,
        }
        key = key if key.isascii() and key[:1].isalpha() else "charge"
        while key in taken or key.endswith(("_commodity", "_drought")):
            key += "_charge"
        return key


def _table(charge: Charge, value: Callable[[Rate], Any]) -> Any:
    facts = sorted(charge.conditions)
    if any(len(rate.when) != len(facts) for rate in charge.rates):
        raise Beyond("has a price for all other cases")
    values: Mapping[str, Any] = {
        "|".join(_spell(fact, rate.when[fact]) for fact in facts): value(rate)
        for rate in charge.rates
    }
    return {"depends_on": tuple(facts), "values": values} if facts else values[""]


def _spell(fact: str, value: str) -> str:
    if fact == METER_SIZE:
        return value.replace(" by ", "x")
    return value.replace("≤", "<=").replace("≥", ">=")


def _exact(number: Fraction) -> Decimal:
    return trimmed(rounded(number, 14))


def _scaled(amount: Amount, factor: Fraction) -> Amount:
    if factor == 1:
        return amount
    if isinstance(amount, Decimal):
        return _exact(Fraction(amount) * factor)
    return Formula("*", (amount, as_formula(_exact(factor))))


def _is_whole(budget: Formula) -> bool:
    return budget.head == "round_even" or (budget.head == "+" and all(map(_is_whole, budget.parts)))


def _unrounded(budget: Formula) -> Formula:
    if budget.head == "+":
        return Formula("+", tuple(map(_unrounded, budget.parts)))
    return budget.parts[0]
