"""Reads an OWRS file as one resolution. A class that can't be priced is left out, by name."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from basics.figures import date_text
from tabular import values
from tabular.document import Node
from tariffs.engine.definitions import FactDefinition
from tariffs.engine.errors import RateError
from tariffs.engine.facts import BUILT_IN, ZONE, comparable, condition
from tariffs.engine.rates import Resolution, Schedule
from tariffs.engine.tariff import Tariff
from tariffs.engine.units import parse_unit
from tariffs.engine.validation import problems
from tariffs.formats.owrs import CHARGE_NAMES, MONTHS
from tariffs.formats.owrs.charges import Bill, title
from tariffs.formats.owrs.parts import Parts, Work

_MOST_CLASSES = 100
_LABELS = {
    "hhsize": "household size",
    "irr_area": "irrigated square feet",
    "et_amount": "inches of evapotranspiration",
}


def read(root: Node) -> Tariff:
    metadata = _required(root, "metadata")
    about = {key: node for key, node in metadata.entries().items() if node.value != ""}
    effective = _required(metadata, "effective_date").parsed(values.day)
    utility = " ".join(about["utility_name"].text(200).split()) if "utility_name" in about else ""
    resolution = Resolution(
        name=f"Rates of {date_text(effective)}",
        title=utility,
        effective=effective,
        unit=about["bill_unit"].parsed(parse_unit) if "bill_unit" in about else "ccf",
        months=_required(metadata, "bill_frequency").parsed(_months),
        schedules=(),
    )
    structure = _required(root, "rate_structure")
    if len(structure.entries()) > _MOST_CLASSES:
        raise structure.error(f"there are over {_MOST_CLASSES} classes.")
    schedules: list[Schedule] = []
    skipped, warnings, work = {}, [], Work()
    for code, node in structure.entries().items():
        try:
            node.beside(code, "the class's name").parsed(condition, 200)
            if any(comparable("", code) == comparable("", s.customer_class) for s in schedules):
                raise node.error("an earlier class has the same name.")
            parts = Parts(code, node, work)
            schedule = Schedule(code, effective, Bill(parts, _names(about, code)).charges())
            if found := problems(_holding(resolution, [schedule])):
                raise node.error(" ".join(found[:5]))
            schedules.append(schedule)
            warnings += parts.warnings
        except RateError as error:
            skipped[code] = str(error)
        except RecursionError:
            skipped[code] = str(node.error("its formulas nest too deeply."))
    classes = {schedule.customer_class: title(schedule.customer_class) for schedule in schedules}
    rates = [rate for s in schedules for charge in s.charges for rate in charge.rates]
    zones = {rate.when[ZONE]: f"Zone {rate.when[ZONE]}" for rate in rates if ZONE in rate.when}
    resolutions = (_holding(resolution, schedules),) if schedules else ()
    return Tariff(resolutions, classes, zones, utility[:100], skipped, tuple(warnings))


def _names(about: Mapping[str, Node], code: str) -> dict[str, str]:
    own = about[CHARGE_NAMES].entries().get(code) if CHARGE_NAMES in about else None
    return {key: name.text(90) for key, name in own.entries().items()} if own else {}


def _holding(resolution: Resolution, schedules: Sequence[Schedule]) -> Resolution:
    used = {fact for s in schedules for fact in s.facts - s.values.keys()} - BUILT_IN.keys()
    facts = {n: FactDefinition(_LABELS.get(n, n.replace("_", " "))) for n in sorted(used)}
    return replace(resolution, schedules=tuple(schedules), facts=facts)


def _required(node: Node, key: str) -> Node:
    if key not in node.entries():
        raise node.error(f"{node.key} has no {key}.")
    return node.entries()[key]


def _months(text: str) -> int:
    if (months := MONTHS.get(re.sub(r"[\W_]", "", text.lower()))) is None:
        raise ValueError("is not monthly, bimonthly, quarterly or annually")
    return months
