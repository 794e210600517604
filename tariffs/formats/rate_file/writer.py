"""Writes resolutions as a rate file that reads back to the same resolutions."""

import calendar
from collections.abc import Mapping
from dataclasses import MISSING, fields, is_dataclass
from datetime import date
from typing import Any

from basics.figures import capitalized
from tabular.dumping import Row, dump
from tariffs.engine.definitions import FactDefinition
from tariffs.engine.formula import Formula
from tariffs.engine.rates import FEES, WATER, Charge, Example, Rate, Resolution, Schedule
from tariffs.engine.tariff import Tariff
from tariffs.formats.rate_file import VERSION
from tariffs.formats.rate_file.schedules import block_keys


def write(tariff: Tariff) -> str:
    steps: set[tuple[str, date]] = set()
    resolutions = []
    for resolution in tariff.resolutions:
        own = {(schedule.customer_class, schedule.effective) for schedule in resolution.schedules}
        resolutions.append(_resolution(resolution, corrects=bool(own & steps)))
        steps |= own
    top = {"utility": tariff.utility, "classes": dict(tariff.classes), "zones": dict(tariff.zones)}
    services = _services(tariff)
    parts = _filled({**top, "services": services, "allocation": services and tariff.allocation})
    return dump({"curbstop": VERSION, **parts, "resolutions": resolutions})


def _services(tariff: Tariff) -> dict[str, Row]:
    """None for rates that are all water."""
    used = {c.service for r in tariff.resolutions for s in r.schedules for c in s.charges}
    if used <= {WATER}:
        return {}
    unnamed = {code: Row(name=capitalized(code)) for code in sorted(used - tariff.services.keys())}
    return {code: Row(own._asdict()) for code, own in tariff.services.items()} | unnamed


def _filled(entries: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in entries.items() if value}


def _given(record: Any, *leaving: str) -> dict[str, Any]:
    """The fields that are not at their defaults."""
    given = {}
    for field in fields(record):
        default = field.default if field.default_factory is MISSING else field.default_factory()
        if (
            field.compare
            and field.name not in leaving
            and (value := getattr(record, field.name)) != default
        ):
            if isinstance(value, frozenset):
                value = tuple(sorted(value))
            elif is_dataclass(value) and not isinstance(value, Formula):
                value = _given(value)
            key = "class" if field.name == "customer_class" else field.name
            given[key] = Row(value) if isinstance(value, Mapping) else value
    return given


def _resolution(resolution: Resolution, corrects: bool) -> dict[str, Any]:
    seasons: dict[str, tuple[str, ...]] = {}
    for season in resolution.seasons:
        start = f"{calendar.month_name[season.month]} {season.day}"
        seasons[season.name] = (*seasons.get(season.name, ()), start)
    parts = {
        "terms": _given(resolution.terms),
        "seasons": seasons,
        "facts": {name: _fact(fact) for name, fact in resolution.facts.items()},
        "transitions": [Row(_given(transition)) for transition in resolution.transitions],
        "examples": [_example(example) for example in resolution.examples],
    }
    return {
        **_given(resolution, "by_bill_date", "schedules", *parts),
        "applies_by": "bill date" if resolution.by_bill_date else "service date",
        **_filled({"corrects": corrects, **parts}),
        "schedules": [_schedule(schedule, resolution) for schedule in resolution.schedules],
    }


def _example(example: Example) -> Row:
    services = {"services": tuple(example.services.split())}
    return Row({**_given(example, "services"), **_filled(services)})


def _fact(fact: FactDefinition) -> Row:
    given = Row(_given(fact, "rule"))
    if fact.rule:
        given["from_records"] = rule = _given(fact.rule)
        for key in rule.keys() & {"first_month", "last_month", "renews"}:
            rule[key] = calendar.month_name[rule[key]]
    return given


def _schedule(schedule: Schedule, resolution: Resolution) -> dict[str, Any]:
    leaving = ["charges", *(["effective"] if schedule.effective == resolution.effective else [])]
    charges = [_charge(charge) for charge in schedule.charges]
    if schedule.customer_class == FEES:
        return {**_given(schedule, "customer_class", *leaving), "fees": charges}
    return {**_given(schedule, *leaving), "charges": charges}


def _charge(charge: Charge) -> dict[str, Any]:
    key, limit = block_keys(charge.kind)

    def prices(rate: Rate) -> dict[str, Any]:
        if len(rate.blocks) == 1 and rate.blocks[0].up_to is None:
            return Row({**rate.when, **_given(rate.blocks[0])})
        rows = [
            Row({"price": b.price} if b.up_to is None else {limit: b.up_to, "price": b.price})
            for b in rate.blocks
        ]
        return {**rate.when, key: rows}

    rates = [prices(rate) for rate in charge.rates]
    plain = len(rates) == 1 and not charge.conditions
    # Left out, the service would be read as the first of those that the charge is on.
    service = {"service": charge.service} if charge.of_services else {}
    return {**_given(charge, "rates"), **service, **(rates[0] if plain else {"rates": rates})}
