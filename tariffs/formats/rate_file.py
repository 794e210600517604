"""Curbstop's own rate file, as docs/rate-file.md describes it."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from tabular import values
from tariffs.engine.errors import RateError
from tariffs.engine.facts import BUILT_IN, METER_SIZE, ZONE, comparable
from tariffs.engine.rates import (
    Block,
    Charge,
    FactDefinition,
    Kind,
    Rate,
    Resolution,
    Schedule,
    Season,
    Tariff,
    Terms,
)
from tariffs.engine.sizes import parse_size
from tariffs.engine.units import parse_unit
from tariffs.engine.validation import problems
from tariffs.formats.document import Node

VERSION = 1

_Readers = Mapping[str, Callable[[Node], Any]]


@dataclass(frozen=True)
class _Names:
    """What a rate may refer to."""

    classes: Mapping[str, str]
    zones: Mapping[str, str]
    facts: Mapping[str, FactDefinition]


def read(root: Node) -> Tariff:
    if not root.is_map or "curbstop" not in root.entries():
        raise root.error(
            f"this is neither a rate file, which starts with “curbstop: {VERSION}”, "
            "nor an OWRS file, which has a rate_structure."
        )
    version = root.entries()["curbstop"]
    if version.parsed(values.whole) != VERSION:
        raise version.error(f"this Curbstop reads rate files of version {VERSION} only.")
    given = root.fields(["curbstop", "classes", "resolutions"], ["utility", "zones"])
    classes = _codes(given["classes"])
    zones = _codes(given["zones"]) if "zones" in given else {}
    resolutions: dict[str, Resolution] = {}
    steps: dict[tuple[str, date], str] = {}
    for node in given["resolutions"].items():
        resolution = _resolution(node, classes, zones)
        if resolutions.setdefault(resolution.name, resolution) is not resolution:
            raise node.error(f"two resolutions are named {resolution.name!r}.")
        for schedule in resolution.schedules:
            step = schedule.customer_class, schedule.effective
            if (other := steps.setdefault(step, resolution.name)) != resolution.name:
                raise node.error(f"{other} also has rates for class {step[0]} from {step[1]}.")
    if not resolutions:
        raise given["resolutions"].error("there is no resolution.")
    utility = given["utility"].text() if "utility" in given else ""
    return Tariff(tuple(resolutions.values()), classes, zones, utility)


def _codes(node: Node) -> dict[str, str]:
    codes: dict[str, str] = {}
    for code, name in node.entries().items():
        if len(code) > 60:
            raise name.error("a code can have at most 60 characters.")
        if any(comparable("", code) == comparable("", other) for other in codes):
            raise name.error(f"{code!r} is given twice.")
        codes[code] = name.text()
    return codes


def _read(given: Mapping[str, Node], readers: _Readers) -> dict[str, Any]:
    return {key: reader(given[key]) for key, reader in readers.items() if key in given}


def _by(parse: Callable[[str], Any]) -> Callable[[Node], Any]:
    return lambda node: node.parsed(parse)


def _resolution(node: Node, classes: Mapping[str, str], zones: Mapping[str, str]) -> Resolution:
    readers: _Readers = {
        "name": Node.text,
        "effective": _by(values.day),
        "unit": _by(parse_unit),
        "title": lambda node: node.text(200),
        "notes": lambda node: node.text(10_000),
        "applies_by": _by(_by_bill_date),
        "months": _by(values.whole),
        "gallons_per_ccf": _by(values.amount),
        "terms": _terms,
        "seasons": _seasons,
        "facts": _facts,
    }
    required = ["name", "effective", "unit", "schedules"]
    given = node.fields(required, [key for key in readers if key not in required])
    fields = _read(given, readers)
    fields["by_bill_date"] = fields.pop("applies_by", False)
    names = _Names(classes, zones, fields.get("facts", {}))
    schedules = [_schedule(item, fields["effective"], names) for item in given["schedules"].items()]
    resolution = Resolution(schedules=tuple(schedules), **fields)
    if found := problems(resolution):
        raise RateError("\n  ".join([f"{resolution.name}, from line {node.line}:", *found]))
    return resolution


def _by_bill_date(text: str) -> bool:
    basis = text.lower().replace("_", " ")
    if basis not in ("service date", "bill date"):
        raise ValueError("must be “service date” or “bill date”")
    return basis == "bill date"


def _terms(node: Node) -> Terms:
    readers = {
        "due_days": _by(values.whole),
        "due_day_of_next_month": _by(values.whole),
        "late_fee": _by(values.money),
    }
    return Terms(**_read(node.fields([], readers), readers))


def _seasons(node: Node) -> tuple[Season, ...]:
    def first_day(text: str) -> tuple[int, int]:
        if not (found := re.fullmatch(r"([A-Za-z]+)\.? (\d\d?)", text)):
            raise ValueError("is not a first day such as “June 1”")
        return values.month(found[1]), int(found[2])

    seasons = []
    for name, starts in node.entries().items():
        if len(name) > 60:
            raise starts.error("a season's name can have at most 60 characters.")
        seasons += [Season(*start.parsed(first_day), name) for start in starts.items()]
    return tuple(sorted(seasons))


def _facts(node: Node) -> dict[str, FactDefinition]:
    facts = {}
    for name, entry in node.entries().items():
        if len(name) > 60:
            raise entry.error("a fact's name can have at most 60 characters.")
        given = {} if entry.value == "" else entry.fields([], ["label", "default"])
        texts = {key: value.text() for key, value in given.items()}
        label = texts.get("label", BUILT_IN.get(name, name.replace("_", " ")))
        facts[name] = FactDefinition(label, texts.get("default", ""))
    return facts


def _schedule(node: Node, effective: date, names: _Names) -> Schedule:
    given = node.fields(["class", "charges"], ["effective"])
    return Schedule(
        _listed(given["class"], names.classes, "classes"),
        given["effective"].parsed(values.day) if "effective" in given else effective,
        tuple(_charge(item, names) for item in given["charges"].items()),
    )


def _listed(node: Node, codes: Mapping[str, str], heading: str) -> str:
    for code in codes:
        if comparable("", code) == comparable("", node.text()):
            return code
    raise node.error(f"{node.text()!r} is not listed under “{heading}” at the top of the file.")


def _kind(text: str) -> Kind:
    if text.lower() not in list(Kind):
        raise ValueError(f"is not one of {', '.join(Kind)}")
    return Kind(text.lower())


def _charge(node: Node, names: _Names) -> Charge:
    readers: _Readers = {
        "name": Node.text,
        "kind": _by(_kind),
        "per": Node.text,
        "limits_per": Node.text,
        "unit": _by(parse_unit),
        "above": _by(values.amount),
        "of": lambda node: frozenset(item.text() for item in node.items()),
        "tax": _by(values.yes_or_no),
        "source": lambda node: node.text(200),
    }
    given = node.fields(["name", "kind"], ["price", "blocks", "rates", *list(readers)[2:]])
    fields = _read(given, readers)
    if len(given.keys() & {"price", "blocks", "rates"}) != 1:
        raise node.error("a charge needs exactly one of “price”, “blocks” and “rates”.")
    if "rates" in given:
        rates = [_rate(item, fields["kind"], names) for item in given["rates"].items()]
    else:
        rates = [Rate({}, _blocks(node, given, fields["kind"]))]
    return Charge(rates=tuple(rates), **fields)


def _rate(node: Node, kind: Kind, names: _Names) -> Rate:
    facts = list(dict.fromkeys([*BUILT_IN, *names.facts]))
    given = node.fields([], ["price", "blocks", *facts])
    readers: dict[str, Callable[[Node], str]] = dict.fromkeys(facts, _by(condition))
    readers[METER_SIZE] = _by(parse_size)
    readers[ZONE] = lambda node: _listed(node, names.zones, "zones")
    return Rate(_read(given, readers), _blocks(node, given, kind))


def condition(text: str) -> str:
    """Staff edit conditions as `name = value; name = value`, so a value can hold neither sign."""
    if "=" in text or ";" in text or len(text) > 60:
        raise ValueError("must have at most 60 characters, and no = or ;")
    return text


def _blocks(node: Node, given: Mapping[str, Node], kind: Kind) -> tuple[Block, ...]:
    if ("price" in given) == ("blocks" in given):
        raise node.error("a rate needs either “price” or “blocks”.")
    sign = "%" if kind == Kind.PERCENT else ""
    readers = {
        "price": _by(lambda text: values.number(text.removesuffix(sign))),
        "up_to": _by(values.amount),
    }
    if "price" in given:
        return (Block(**_read(given, readers)),)
    blocks = given["blocks"].items()
    if not blocks:
        raise node.error("there is no block.")
    return tuple(Block(**_read(item.fields(["price"], ["up_to"]), readers)) for item in blocks)
