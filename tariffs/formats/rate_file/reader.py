"""Reads a rate file's resolutions."""

import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from tabular import values
from tabular.document import Node, Readers, by, read_each, read_fields
from tariffs.engine.definitions import FactDefinition, Method, Rule
from tariffs.engine.errors import RateError
from tariffs.engine.facts import LABELS, NAME, comparable, condition
from tariffs.engine.increases import can_rise, raised
from tariffs.engine.rates import (
    WATER,
    Charge,
    Example,
    Resolution,
    Schedule,
    Season,
    Transition,
)
from tariffs.engine.sizes import parse_size
from tariffs.engine.tariff import Allocating, Service, Tariff
from tariffs.engine.units import parse_unit
from tariffs.engine.validation import problems
from tariffs.engine.volume_rules import Direction, Rounding
from tariffs.formats.rate_file import VERSION
from tariffs.formats.rate_file.schedules import Names, one_of, read_schedule
from tariffs.formats.rate_file.terms import read_terms

_MOST_PRICES = 50_000


def read(root: Node) -> Tariff:
    if root.is_map and "curbstop_study" in root.entries():
        raise root.error("this is a rate study. Upload it under Rate studies, or use rate_study.")
    if not root.is_map or "curbstop" not in root.entries():
        raise root.error(
            f"this is neither a rate file, which starts with “curbstop: {VERSION}”, "
            "nor an OWRS file, which has a rate_structure."
        )
    version = root.entries()["curbstop"]
    if version.parsed(values.whole) != VERSION:
        raise version.error(f"this Curbstop reads rate files of version {VERSION} only.")
    optional = ["utility", "zones", "services", "allocation"]
    given = root.fields(["curbstop", "classes", "resolutions"], optional)
    services = _services(given["services"]) if "services" in given else {}
    zones = _codes(given["zones"]) if "zones" in given else {}
    names = Names(_codes(given["classes"]), zones, {WATER, *services})
    resolutions: dict[str, Resolution] = {}
    steps: dict[tuple[str, date], str] = {}
    room = _MOST_PRICES
    for node in given["resolutions"].items():
        resolution, corrects = _resolution(node, names, room)
        room -= _prices(*resolution.schedules)
        if resolutions.setdefault(resolution.name, resolution) is not resolution:
            raise node.error(f"two resolutions are named {resolution.name!r}.")
        for schedule in resolution.schedules:
            code, day = step = schedule.customer_class, schedule.effective
            if step in steps and not corrects:
                what = f"rates for class {code}" if code else "fees"
                raise node.error(
                    f"{steps[step]} also has {what} from {day}. "
                    "If these are to take their place, add “corrects: yes”."
                )
            steps[step] = resolution.name
    if not resolutions:
        raise given["resolutions"].error("there is no resolution.")
    utility = given["utility"].text() if "utility" in given else ""
    method = given["allocation"].parsed(one_of(Allocating)) if "allocation" in given else None
    every = tuple(resolutions.values())
    return Tariff(every, names.classes, zones, utility, services=services, allocation=method)


def _codes(node: Node) -> dict[str, str]:
    codes: dict[str, str] = {}
    seen: set[str] = set()
    for code, name in node.entries().items():
        name.beside(code, "a code").parsed(condition, 200)
        if comparable("", code) in seen:
            raise name.error(f"{code!r} is given twice.")
        seen.add(comparable("", code))
        codes[code] = name.text()
    return codes


def _services(node: Node) -> dict[str, Service]:
    """One with only a name has a fund of that name."""
    services = {}
    for code, entry in node.entries().items():
        if len(code) > 60 or not NAME.fullmatch(code):
            raise entry.error(
                f"{code[:60]!r} can't be a service's code. Use lower-case letters, as in “sewer”."
            )
        given = entry.fields(["name"], ["fund"]) if entry.is_map else {"name": entry}
        services[code] = Service(given["name"].text(), given.get("fund", given["name"]).text())
    return services


def _resolution(node: Node, names: Names, room: int) -> tuple[Resolution, bool]:
    readers: Readers = {
        "name": Node.text,
        "effective": by(values.day),
        "unit": by(parse_unit),
        "title": lambda node: node.text(200),
        "notes": lambda node: node.text(10_000),
        "applies_by": by(_by_bill_date),
        "repealed": by(values.day),
        "corrects": by(values.yes_or_no),
        "months": by(values.whole),
        "gallons_per_ccf": by(values.amount),
        "terms": lambda node: read_terms(node, names.services),
        "seasons": _seasons,
        "facts": _facts,
        "transitions": lambda node: tuple(_transition(item, names) for item in node.items()),
    }
    required = ["name", "effective", "unit", "schedules"]
    optional = [
        key for key in [*readers, "rounding", "increases", "examples"] if key not in required
    ]
    given = node.fields(required, optional)
    fields = read_each(given, readers)
    fields["by_bill_date"] = fields.pop("applies_by", False)
    corrects = fields.pop("corrects", False)
    names = replace(names, facts=fields.get("facts", {}))
    if "rounding" in given:
        fields["rounding"] = _rounding(given["rounding"], fields["unit"])
    if "examples" in given:
        fields["examples"] = tuple(_example(item, names) for item in given["examples"].items())
    schedules = [read_schedule(s, fields["effective"], names) for s in given["schedules"].items()]
    resolution = Resolution(schedules=tuple(schedules), **fields)
    if found := problems(resolution):
        raise RateError("\n  ".join([f"{resolution.name}, from line {node.line}:", *found[:50]]))
    if "increases" in given:
        resolution = _increased(resolution, given["increases"], room)
    return resolution, corrects


def _increased(resolution: Resolution, node: Node, room: int) -> Resolution:
    """Each date gives a new step to the schedules with a charge that rises on it."""
    rising = {c.name for s in resolution.schedules for c in s.charges if _has_dollars(c)}
    percents: dict[date, dict[str, Decimal]] = {}
    for item in node.items():
        given = item.fields(["dates", "percent", "charges"])
        percent = given["percent"].parsed(lambda text: values.number(text.removesuffix("%")))
        if not -100 < percent <= 1000:
            raise given["percent"].error("the percent must be over -100, and at most 1,000.")
        for name in given["charges"].items():
            if name.text() not in rising:
                raise name.error(f"no charge with a price in dollars is named {name.text()!r}.")
        for when in given["dates"].items():
            on_day = percents.setdefault(when.parsed(values.day), {})
            if len(percents) > 50:
                raise when.error("a resolution can have increases on at most 50 dates.")
            on_day |= dict.fromkeys((name.text() for name in given["charges"].items()), percent)
    for day in sorted(percents):
        steps = []
        for schedule in resolution.schedules_on(day):
            if (higher := raised(schedule, percents[day], formulas=False)) != schedule:
                if schedule.effective >= day:
                    raise node.error(f"an increase on {day} must come after the schedule starts.")
                steps.append(replace(higher, effective=day))
        resolution = replace(resolution, schedules=(*resolution.schedules, *steps))
        if _prices(*resolution.schedules) > room:
            raise node.error(f"with its increases, the file holds over {_MOST_PRICES:,} prices.")
    return resolution


def _has_dollars(charge: Charge) -> bool:
    prices = (block.price for rate in charge.rates for block in rate.blocks)
    return can_rise(charge) and any(isinstance(price, Decimal) for price in prices)


def _prices(*schedules: Schedule) -> int:
    return sum(len(rate.blocks) for s in schedules for c in s.charges for rate in c.rates)


def _by_bill_date(text: str) -> bool:
    basis = text.lower().replace("_", " ")
    if basis not in ("service date", "bill date"):
        raise ValueError("must be “service date” or “bill date”")
    return basis == "bill date"


def _rounding(node: Node, unit: str) -> Rounding:
    readers = {"to": by(values.amount), "unit": by(parse_unit), "direction": by(one_of(Direction))}
    return Rounding(**{"unit": unit, **read_fields(node, readers, "to", "direction")})


def _seasons(node: Node) -> tuple[Season, ...]:
    def first_day(text: str) -> tuple[int, int]:
        if not (found := re.fullmatch(r"([A-Za-z]+)\.? (\d\d?)", text)):
            raise ValueError("is not a first day such as “June 1”")
        return values.month(found[1]), int(found[2])

    seasons = []
    for name, starts in node.entries().items():
        starts.beside(name, "a season's name").parsed(condition, 200)
        seasons += [Season(*start.parsed(first_day), name) for start in starts.items()]
    return tuple(sorted(seasons))


def _facts(node: Node) -> dict[str, FactDefinition]:
    readers: Readers = {
        "label": Node.text,
        "default": Node.text,
        "choices": _choices,
        "from_records": _rule,
        "contract": by(values.yes_or_no),
        "at_most": lambda node: node.text(60),
        "on_notice": by(values.yes_or_no),
    }
    facts = {}
    for name, entry in node.entries().items():
        if len(name) > 60:
            raise entry.error("a fact's name can have at most 60 characters.")
        fields = {} if entry.value == "" else read_fields(entry, readers)
        fields.setdefault("label", LABELS.get(name, name.replace("_", " ")))
        facts[name] = FactDefinition(rule=fields.pop("from_records", None), **fields)
    return facts


def _choices(node: Node) -> tuple[str, ...]:
    if len(node.items()) > 30:
        raise node.error("a fact can have at most 30 choices.")
    return tuple(item.parsed(condition) for item in node.items())


def _rule(node: Node) -> Rule:
    readers: Readers = {
        "method": by(one_of(Method)),
        "unit": by(parse_unit),
        "first_month": by(values.month),
        "last_month": by(values.month),
        "renews": by(values.month),
        "lowest": by(values.whole),
        "percentile": by(values.amount),
        "for_months": by(values.whole),
    }
    return Rule(**read_fields(node, readers, "method"))


def _transition(node: Node, names: Names) -> Transition:
    readers: Readers = {
        "class": names.customer_class,
        "billed_as": names.customer_class,
        **dict.fromkeys(["customers_before", "metered_by", "through"], by(values.day)),
    }
    return Transition(**_classed(read_fields(node, readers, *readers)))


def _example(node: Node, names: Names) -> Example:
    readers: Readers = {
        "class": names.customer_class,
        "total": by(values.money),
        "usage": by(values.amount),
        "sewer_usage": by(values.amount),
        "services": lambda node: " ".join(map(names.service, node.items())),
        "start": by(values.day),
        "end": by(values.day),
        "meter_size": by(lambda text: " + ".join(map(parse_size, text.split("+"))), 50),
        "facts": lambda node: {name: v.parsed(condition) for name, v in _named(node).items()},
        "source": lambda node: node.text(200),
    }
    return Example(**_classed(read_fields(node, readers, "class", "total")))


def _named(node: Node) -> Mapping[str, Node]:
    for name, value in node.entries().items():
        if not re.fullmatch("[a-z][a-z0-9_]{0,59}", name):
            raise value.error(f"{name!r} can't name a fact.")
    return node.entries()


def _classed(fields: dict[str, Any]) -> dict[str, Any]:
    return {"customer_class": fields.pop("class"), **fields}
