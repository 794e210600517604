"""The Open Water Rate Specification, where a bill is a sum of fixed, uniform and tiered parts."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from itertools import product

from tabular import values
from tabular.reader import column_name
from tariffs.engine.errors import RateError
from tariffs.engine.facts import BUILT_IN, METER_SIZE, ZONE, comparable
from tariffs.engine.figures import date_text
from tariffs.engine.rates import (
    PER_METER,
    Block,
    Charge,
    FactDefinition,
    Kind,
    Rate,
    Resolution,
    Schedule,
    Tariff,
)
from tariffs.engine.sizes import canonical_size
from tariffs.engine.units import parse_unit
from tariffs.engine.validation import problems
from tariffs.formats.document import Node
from tariffs.formats.rate_file import condition

_MONTHS = {"monthly": 1, "bimonthly": 2, "quarterly": 3, "annually": 12, "annual": 12, "yearly": 12}
_TIER_NAMES = {
    "commodity_charge": ["tier_{}_commodity", "tier_{}"],
    "variable_drought_surcharge": ["tier_{}_drought"],
    "sewer_charge": ["sewer_tier_{}"],
}
_TITLES = {"commodity_charge": "Water"}
_UNIFORM = re.compile(r"([\w.]+)\*usage_ccf|usage_ccf\*([\w.]+)")
_MOST_RATES = 5000

_Case = tuple[dict[str, str], Node]


def read(root: Node) -> Tariff:
    metadata = _required(root, "metadata")
    about = {key: node for key, node in metadata.entries().items() if node.value != ""}
    effective = _required(metadata, "effective_date").parsed(values.day)
    utility = " ".join(about["utility_name"].text().split()) if "utility_name" in about else ""
    resolution = Resolution(
        name=f"Rates of {date_text(effective)}",
        title=utility,
        effective=effective,
        unit=about["bill_unit"].parsed(parse_unit) if "bill_unit" in about else "ccf",
        months=_required(metadata, "bill_frequency").parsed(_months),
        schedules=(),
    )
    schedules, skipped = [], {}
    for code, node in _required(root, "rate_structure").entries().items():
        try:
            schedule = Schedule(code, effective, tuple(_charges(node)))
            if len(code) > 60:
                raise node.error("a class's name can have at most 60 characters.")
            if found := problems(_holding(resolution, [schedule])):
                raise node.error(" ".join(found))
            schedules.append(schedule)
        except RateError as error:
            skipped[code] = str(error)
    classes = {schedule.customer_class: _title(schedule.customer_class) for schedule in schedules}
    rates = [rate for s in schedules for charge in s.charges for rate in charge.rates]
    zones = {rate.when[ZONE]: f"Zone {rate.when[ZONE]}" for rate in rates if ZONE in rate.when}
    resolutions = (_holding(resolution, schedules),) if schedules else ()
    return Tariff(resolutions, classes, zones, utility, skipped)


def _holding(resolution: Resolution, schedules: list[Schedule]) -> Resolution:
    used = {fact for schedule in schedules for fact in schedule.facts} - BUILT_IN.keys()
    facts = {name: FactDefinition(name.replace("_", " ")) for name in sorted(used)}
    return replace(resolution, schedules=tuple(schedules), facts=facts)


def _required(node: Node, key: str) -> Node:
    if key not in node.entries():
        raise node.error(f"{node.key} has no {key}.")
    return node.entries()[key]


def _months(text: str) -> int:
    if (months := _MONTHS.get(re.sub(r"[\W_]", "", text.lower()))) is None:
        raise ValueError("is not monthly, bimonthly, quarterly or annually")
    return months


def _title(name: str) -> str:
    return _TITLES.get(name, name.replace("_", " ").capitalize())[:100]


def _charges(node: Node) -> Iterator[Charge]:
    parts, bill = node.entries(), _required(node, "bill")
    for name in re.sub(r"\s", "", bill.text(1000)).split("+"):
        if name not in parts:
            raise bill.error("Curbstop reads only a bill that is a sum of the class's named parts.")
        part = parts[name]
        formula = part.value.replace(" ", "") if isinstance(part.value, str) else ""
        if formula == "Tiered":
            yield Charge(_title(name), Kind.USAGE, _tiered(name, parts))
        elif uniform := _UNIFORM.fullmatch(formula):
            price = uniform[1] or uniform[2]
            rates = _prices(parts.get(price) or Node(price, part.line, name))
            yield Charge(_title(name), Kind.USAGE, rates)
        else:
            rates = _prices(part)
            per = PER_METER if METER_SIZE in rates[0].when else ""
            yield Charge(_title(name), Kind.FIXED, rates, per)


def _prices(part: Node) -> tuple[Rate, ...]:
    rates = []
    for when, node in _cases(part):
        if len(numbers := _numbers(node)) != 1:
            raise node.error(f"{part.key} must be one number.")
        rates.append(Rate(when, (Block(numbers[0]),)))
    return tuple(rates)


def _tiered(name: str, parts: Mapping[str, Node]) -> tuple[Rate, ...]:
    def cases(what: str) -> list[_Case]:
        for pattern in _TIER_NAMES.get(name, []):
            if pattern.format(what) in parts:
                return _cases(parts[pattern.format(what)])
        raise parts[name].error(f"{name} is tiered, but has no tier {what}.")

    all_starts, all_prices = cases("starts"), cases("prices")
    if len(all_starts) * len(all_prices) > _MOST_RATES:
        raise parts[name].error(f"{name} makes over {_MOST_RATES:,} rates.")
    rates = []
    for (one, start_node), (other, price_node) in product(all_starts, all_prices):
        if any(comparable(f, one[f]) != comparable(f, other[f]) for f in one.keys() & other.keys()):
            continue
        starts, prices = _numbers(start_node), _numbers(price_node)
        if len(starts) != len(prices) or not starts:
            raise price_node.error(f"there are {len(starts)} tier starts and {len(prices)} prices.")
        # A start is the first unit at its price, so the block before it ends one unit sooner.
        blocks, floor = [], Decimal()
        for price, start in zip(prices, starts[1:], strict=False):
            if start - 1 != floor:
                blocks.append(Block(price, floor := start - 1))
        rates.append(Rate(one | other, (*blocks, Block(prices[-1]))))
    return tuple(rates)


def _numbers(node: Node) -> list[Decimal]:
    def number(text: str) -> Decimal:
        try:
            return values.number(text)
        except ValueError:
            raise ValueError("is not a number, and Curbstop reads no formulas or budgets") from None

    return [item.parsed(number) for item in node.items()]


def _cases(part: Node) -> list[_Case]:
    """A part's values, each with the facts that it is for."""
    if not part.is_map:
        return [({}, part)]
    given = part.fields(["depends_on", "values"])
    facts = [column_name(item.text(60)) for item in given["depends_on"].items()]
    cases = []
    for key, node in given["values"].entries().items():
        pieces = key.split("|")
        if METER_SIZE in facts:
            # The size 1|1/2" holds the separator.
            at, extra = facts.index(METER_SIZE), len(pieces) > len(facts)
            pieces[at : at + 1 + extra] = [canonical_size(" ".join(pieces[at : at + 1 + extra]))]
        if len(pieces) != len(facts):
            raise node.error(f"{key!r} does not give one value for each of {', '.join(facts)}.")
        named = zip(facts, pieces, strict=True)
        cases.append(({f: Node(piece, node.line, f).parsed(condition) for f, piece in named}, node))
    if not cases:
        raise part.error(f"{part.key} has no values.")
    return cases
