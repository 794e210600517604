"""Starts a study's empty tables from the rates in force, so that it keeps their shape."""

import calendar
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction

from planning.filling.gauges import find_step
from planning.methods.present_rates import (
    find_included,
    find_purpose,
    find_sewer_service,
    pick_by_size,
    read_size,
)
from planning.methods.sheets import Document, leniently, same, typed
from planning.methods.succession import find_predecessor
from planning.methods.water_inputs import Water
from planning.study import Head
from tariffs.engine.facts import METER_SIZE, SEASON, ZONE
from tariffs.engine.itemizing import name_service
from tariffs.engine.rates import PER_DAY, PER_METER, SEWER, WATER, Block, Charge, Kind
from tariffs.engine.sizes import inches
from tariffs.engine.tariff import Step, Tariff
from tariffs.engine.units import ratio

# What such meters are commonly rated for, by inches. A utility's own may differ.
_GPM = {0.625: 20, 0.75: 30, 1: 50, 1.5: 100, 2: 160, 3: 300, 4: 500, 6: 1000, 8: 1600}
# About the strength of household sewage, in mg/L.
_USUAL_STRENGTH = {"bod": "250", "solids": "250", "illustrative": "yes"}

_Steps = Mapping[str, Step]


def lay_out(
    document: Document, adopted: Tariff, codes: Sequence[str], head: Head, day: date
) -> None:
    """`codes` are the classes that have bills, and `day` is that of the rates."""
    steps = {code: find_step(adopted, code, day, head.unit) for code in codes}
    names = _name_water_charges(steps, adopted)
    if (water := document.get("water")) is not None:
        if not water.get("classes"):
            water |= names | water
            _lay_out_water(water, _choose(steps, adopted, WATER), adopted, head.unit)
        if not water.get("allowances"):
            water["allowances"] = list(_allowances(water, steps, adopted, head.unit))
    elif name := names.get("usage_charge"):
        for key, cell in (("shortage", "surcharge_on"), ("pass_through", "charges")):
            document.get(key, {}).setdefault(cell, name)
    if (sewer := document.get("sewer")) is not None:
        _lay_out_sewer(sewer, _choose(steps, adopted, SEWER), adopted)
    if (plan := document.get("plan")) is not None:
        first, code = head.effective.year, find_sewer_service(adopted)
        own = [WATER] * (water is not None or sewer is None) + [code] * (sewer is not None)
        services = [{"service": name_service(adopted, each)} for each in dict.fromkeys(own)]
        plan["services"] = plan.get("services") or services
        plan["years"] = plan.get("years") or [{"year": str(first + n)} for n in range(5)]


def make_size(size: str) -> Document:
    gpm = _GPM.get(float(inches(size) or 0))
    return {"size": size, **({"gpm": str(gpm)} if gpm else {}), "illustrative": "yes"}


def _find_own(step: Step, adopted: Tariff, purpose: str) -> list[Charge]:
    return [c for c in step.schedule.charges if find_purpose(c, adopted) == purpose]


def _choose(steps: _Steps, adopted: Tariff, purpose: str) -> _Steps:
    """The classes that pay for water, or for sewer. Where none does yet, all of them."""
    return {code: s for code, s in steps.items() if _find_own(s, adopted, purpose)} or steps


def _name_water_charges(steps: _Steps, adopted: Tariff) -> Document:
    """The first of each kind is taken for the one that the study prices."""
    names: Document = {}
    for charge in (c for step in steps.values() for c in _find_own(step, adopted, WATER)):
        by_zone = ZONE in charge.conditions
        if charge.kind == Kind.USAGE:
            cell = "pumping_charge" if by_zone else "usage_charge"
            if cell not in names and charge.beyond and not by_zone:
                names["service_charge"] = charge.beyond
            names.setdefault(cell, charge.name)
        elif charge.kind == Kind.FIXED and charge.per in ("", PER_METER):
            names.setdefault("zone_charge" if by_zone else "service_charge", charge.name)
    return names


def _find_usage(water: Document, step: Step, adopted: Tariff) -> Charge | None:
    """The charge that the study's takes the place of, or is likely to."""
    read = leniently(Water, {key: text for key, text in water.items() if isinstance(text, str)})
    old = find_predecessor(step.schedule, Charge(read.usage_charge, Kind.USAGE, ()), read.replaces)
    kept = set(map(same, [*read.keeps, read.pumping_charge]))
    others = (c for c in _find_own(step, adopted, WATER) if same(c.name) not in kept)
    return next((c for c in [old, *others] if c and c.kind == Kind.USAGE), None)


def _lay_out_water(water: Document, steps: _Steps, adopted: Tariff, unit: str) -> None:
    water["classes"], has_blocks = [], bool(water.get("blocks"))
    sizes: set[str] = set()
    for code, step in steps.items():
        water["classes"].append(row := {"class": code})
        if fixed := step.schedule.charge(water.get("service_charge", "")):
            sizes |= {read_size(rate.when) for rate in fixed.rates}
        if charge := _find_usage(water, step, adopted):
            row |= {"limits_per": charge.limits_per} if charge.limits_per else {}
            row |= {"whole_volume": "yes"} if charge.whole_volume_by else {}
            if SEASON in charge.conditions and step.resolution.seasons:
                row["seasonal"] = "yes"
                water["seasons"] = water.get("seasons") or _seasons(step, charge)
            elif not has_blocks:
                water["blocks"] = [*water.get("blocks", ()), *_blocks(step, charge, unit)]
    # A size that no account has today still needs its price.
    rows = map(make_size, sorted(sizes, key=lambda size: inches(size) or 0))
    water["sizes"] = water.get("sizes") or [row for row in rows if "gpm" in row]


def _find_scale(step: Step, unit: str) -> Fraction:
    """From a volume of the rates to one for a month, in the study's unit."""
    rates = step.resolution
    return ratio(rates.unit, unit, rates.gallons_per_ccf) / rates.months


def _find_blocks(step: Step, charge: Charge) -> dict[str, Sequence[Block]]:
    """By size, without a free one that is an allowance. The usual ones come first."""
    is_allowance = not charge.beyond and find_included(step.schedule, charge)
    found: dict[str, Sequence[Block]] = {}
    for rate in sorted(charge.rates, key=lambda rate: -len(rate.blocks)):
        is_free = bool(is_allowance and rate.blocks[0].price == 0 and len(rate.blocks) > 1)
        found.setdefault(read_size(rate.when), rate.blocks[is_free:])
    return found


def _blocks(step: Step, charge: Charge, unit: str) -> Iterator[Document]:
    """Today's prices serve as ratios, so the new ones keep their proportions."""
    blocks = next(iter(_find_blocks(step, charge).values()))
    figures = [each for block in blocks for each in (block.price, block.up_to or Decimal())]
    if len(blocks) > 1 and all(isinstance(each, Decimal) for each in figures):
        for block in blocks:
            row = {"class": step.schedule.customer_class, "ratio": f"{block.price:f}"}
            if isinstance(block.up_to, Decimal):
                row["up_to"] = typed(Fraction(block.up_to) * _find_scale(step, unit), 6)
            yield row


def _allowances(water: Document, steps: _Steps, adopted: Tariff, unit: str) -> Iterator[Document]:
    """Each size's included water, and its block limits where they are not the usual ones."""
    listed = {same(row.get("class", "")) for row in water["classes"]}
    for code, step in steps.items():
        if same(code) not in listed or not (charge := _find_usage(water, step, adopted)):
            continue
        scale, included = _find_scale(step, unit), find_included(step.schedule, charge)
        tops = {
            size: [typed(Fraction(b.up_to) * scale, 6) for b in own if isinstance(b.up_to, Decimal)]
            for size, own in _find_blocks(step, charge).items()
        }
        usual = next(iter(tops.values()))
        count = sum(same(row.get("class", "")) == same(code) for row in water.get("blocks", ()))
        others = {s: own for s, own in tops.items() if own != usual and len(own) == count - 1}
        sizes = [*included, *(tops if others else ())]
        for size in sorted(set(sizes), key=lambda size: (inches(size) or 0, size)):
            includes = Fraction(pick_by_size(included, size) or 0) * scale
            row = {
                "class": code,
                "size": size,
                "includes": typed(includes, 6) if includes else "",
                "limits": "; ".join(others.get(size, ())),
            }
            yield {cell: text for cell, text in row.items() if text}


def _seasons(step: Step, charge: Charge) -> list[Document]:
    rows = []
    for season in step.resolution.seasons:
        rates = charge.possible({SEASON: season.name})
        price = rates[0].blocks[-1].price if rates else None
        starts = f"{calendar.month_name[season.month]} {season.day}"
        ratio = f"{price:f}" if isinstance(price, Decimal) else "1"
        rows.append({"season": season.name, "starts": starts, "ratio": ratio})
    return sorted(rows, key=lambda row: Decimal(row["ratio"]))


def _lay_out_sewer(sewer: Document, steps: _Steps, adopted: Tariff) -> None:
    own = {code: _find_own(step, adopted, SEWER) for code, step in steps.items()}
    if not (sewer.get("connections") or sewer.get("users")):
        for charge in (charge for charges in own.values() for charge in charges):
            if charge.kind == Kind.USAGE:
                sewer.setdefault("usage_charge", charge.name)
            elif charge.kind == Kind.FIXED and _find_prices(charge):
                sewer.setdefault("service_charge", charge.name)
    fixed = {c: s.schedule.charge(sewer.get("service_charge", "")) for c, s in steps.items()}
    sewer["connections"] = sewer.get("connections") or list(_connections(fixed))
    users = []
    for code, charges in own.items():
        facts = steps[code].resolution.facts
        # A formula's average becomes a cap. A charge that is on one by its own rule stays so.
        names = sorted(name for c in charges if not c.volume for name in c.quantities)
        averages = [name for name in names if name in facts and facts[name].rule]
        is_flat = charges and all(c.kind == Kind.FIXED and _find_prices(c) for c in charges)
        row = {"class": code, **({"capped_by": averages[0]} if averages else {})}
        users.append((is_flat, row | _USUAL_STRENGTH))
    on_volume = [row for is_flat, row in users if not is_flat] or [row for _, row in users]
    sewer["users"] = sewer.get("users") or on_volume


def _find_prices(charge: Charge) -> dict[str, Decimal]:
    """By size. Empty if one is a formula."""
    prices = {read_size(rate.when): rate.blocks[0].price for rate in reversed(charge.rates)}
    plain = {size: price for size, price in prices.items() if isinstance(price, Decimal)}
    return dict(reversed(plain.items())) if len(plain) == len(prices) else {}


def _connections(fixed: Mapping[str, Charge | None]) -> Iterator[Document]:
    """Today's prices serve as equivalents, so the new ones keep their proportions."""
    first = None
    for code, charge in fixed.items():
        prices = _find_prices(charge) if charge and charge.kind == Kind.FIXED else {}
        if not (charge and prices) or charge.per == PER_DAY:
            yield {"class": code}
            continue
        by_size = METER_SIZE in charge.conditions and charge.per in ("", PER_METER)
        per = PER_METER if by_size else "" if charge.per == PER_METER else charge.per
        for size in [size for size in prices if size] if by_size else [""]:
            price = Fraction(pick_by_size(prices, size) or 0)
            first = first or price
            equivalents = typed(price / first, 4) if first and price != first else ""
            row = {"class": code, "per": per, "size": size, "equivalents": equivalents}
            yield {cell: text for cell, text in row.items() if text}
