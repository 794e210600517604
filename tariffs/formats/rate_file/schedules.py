"""Reads a rate file's schedules, with their charges and rates."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from enum import StrEnum
from functools import cached_property
from typing import TypeVar

from tabular import values
from tabular.cells import column_name
from tabular.document import Node, Readers, by, read_each, read_fields
from tariffs.engine.definitions import FactDefinition
from tariffs.engine.facts import (
    BUILT_IN,
    FEE_FACTS,
    LABELS,
    METER_SIZE,
    NEW_ACCOUNT,
    ZONE,
    comparable,
    condition,
)
from tariffs.engine.formula import MOST_CHARACTERS, Amount, as_formula, names_in, parse_amount
from tariffs.engine.rates import (
    FEE_KINDS,
    FEES,
    PERCENT_KINDS,
    WATER,
    Block,
    Charge,
    Event,
    Kind,
    Rate,
    Reach,
    Schedule,
    Timing,
)
from tariffs.engine.sizes import parse_size
from tariffs.engine.units import parse_unit
from tariffs.engine.volume_rules import Meters, NewAccounts, VolumeRule

_Choice = TypeVar("_Choice", bound=StrEnum)


@dataclass(frozen=True)
class Names:
    """What a rate may refer to."""

    classes: Mapping[str, str]
    zones: Mapping[str, str]
    services: Collection[str]
    facts: Mapping[str, FactDefinition] = field(default_factory=dict)
    values: frozenset[str] = frozenset()

    def customer_class(self, node: Node) -> str:
        return _listed(node, self.classes, "classes")

    def service(self, node: Node) -> str:
        return _listed(node, self.services, "services")

    def amount(self, node: Node, sign: str = "") -> Amount:
        def parse(text: str) -> Amount:
            amount = parse_amount(text.removesuffix(sign))
            for name in names_in(amount):
                if not (name in self.facts or name in self.values or name in LABELS):
                    raise ValueError(f"is not a number, and no fact or value is named {name}")
            return amount

        return node.parsed(parse, MOST_CHARACTERS)

    def when(self, node: Node) -> dict[str, str]:
        return read_fields(node, self.conditions)

    @cached_property
    def beside_price(self) -> list[str]:
        """An older file may have a fact of this name."""
        return [key for key in ["includes"] if key not in self.facts]

    @cached_property
    def conditions(self) -> Readers:
        return {
            **dict.fromkeys([*BUILT_IN, *self.facts, *FEE_FACTS, NEW_ACCOUNT], by(condition)),
            METER_SIZE: by(lambda text: parse_size(condition(text))),
            ZONE: lambda node: _listed(node, self.zones, "zones"),
        }


def one_of(choices: type[_Choice]) -> Callable[[str], _Choice]:
    def parse(text: str) -> _Choice:
        for choice in choices:
            if column_name(choice) == column_name(text):
                return choice
        raise ValueError(f"is not one of {', '.join(choices)}")

    return parse


def read_schedule(node: Node, effective: date, names: Names) -> Schedule:
    if "fees" in node.entries():
        given = node.fields(["fees"], ["effective"])
    else:
        given = node.fields(
            ["class", "charges"], ["effective", "unit", "months", "volume", "peers"]
        )
    charges = []
    for item in (given.get("fees") or given["charges"]).items():
        charges.append(charge := _charge(item, names))
        if charge.kind == Kind.VALUE:
            names = replace(names, values=names.values | {charge.key})
    readers: Readers = {
        "effective": by(values.day),
        "unit": by(parse_unit),
        "months": by(values.whole),
        "volume": lambda node: as_formula(names.amount(node)),
        "peers": names.customer_class,
    }
    code = names.customer_class(given["class"]) if "class" in given else FEES
    fields = {"effective": effective, **read_each(given, readers)}
    return Schedule(code, charges=tuple(charges), **fields)


def _listed(node: Node, codes: Collection[str], heading: str) -> str:
    if (text := node.text()) in codes:
        return text
    for code in codes:
        if comparable("", code) == comparable("", text):
            return code
    raise node.error(f"{text!r} is not listed under “{heading}” at the top of the file.")


def _charge(node: Node, names: Names) -> Charge:
    readers: Readers = {
        "name": Node.text,
        "kind": by(one_of(Kind)),
        "service": names.service,
        "only_when": names.when,
        "per": lambda node: node.text(60),
        "limits_per": lambda node: node.text(60),
        "unit": by(parse_unit),
        "above": names.amount,
        "of": lambda node: frozenset(item.text() for item in node.items()),
        "of_services": lambda node: frozenset(map(names.service, node.items())),
        "beyond": Node.text,
        "whole_volume_by": by(one_of(Reach)),
        "volume": _volume,
        "timing": by(one_of(Timing)),
        "from_block": by(values.whole),
        "follows_class": names.customer_class,
        "follows_charge": Node.text,
        "follows_when": names.when,
        "events": lambda node: frozenset(item.parsed(one_of(Event)) for item in node.items()),
        "tax": by(values.yes_or_no),
        "source": lambda node: node.text(200),
        "illustrative": by(values.yes_or_no),
    }
    ways = ["price", "blocks", "brackets", "rates"]
    given = node.fields(["name", "kind"], [*ways, *names.beside_price, *list(readers)[2:]])
    fields = read_each(given, readers)
    kind = fields["kind"]
    if fields.get("of_services") and WATER not in fields["of_services"]:
        fields.setdefault("service", names.service(given["of_services"].items()[0]))
    if len(given.keys() & ways) != 1:
        raise node.error(
            f"a charge needs exactly one of “price”, “{block_keys(kind)[0]}” and “rates”."
        )
    if "price" not in given and "includes" in given:
        raise given["includes"].error("“includes” goes beside the price that includes the water.")
    if "rates" in given:
        rates = [_rate(item, kind, names) for item in given["rates"].items()]
    else:
        rates = [Rate({}, _blocks(node, given, kind, names))]
    return Charge(rates=tuple(rates), **fields)


def _volume(node: Node) -> VolumeRule:
    readers: Readers = {
        "meters": by(one_of(Meters)),
        "average": lambda node: node.text(60),
        "lesser": by(values.yes_or_no),
        "new_accounts": by(one_of(NewAccounts)),
        "new_volume": by(values.amount),
        "percent": by(lambda text: values.amount(text.removesuffix("%"))),
        "at_most": by(values.amount),
        "rounded": by(values.yes_or_no),
    }
    return VolumeRule(**read_fields(node, readers))


def _rate(node: Node, kind: Kind, names: Names) -> Rate:
    given = node.fields([], ["price", block_keys(kind)[0], *names.beside_price, *names.conditions])
    return Rate(read_each(given, names.conditions), _blocks(node, given, kind, names))


def block_keys(kind: Kind) -> tuple[str, str]:
    return ("brackets", "below") if kind in FEE_KINDS else ("blocks", "up_to")


def _blocks(node: Node, given: Mapping[str, Node], kind: Kind, names: Names) -> tuple[Block, ...]:
    key, limit = block_keys(kind)
    if ("price" in given) == (key in given):
        raise node.error(f"a rate needs either “price” or “{key}”.")
    sign = "%" if kind in PERCENT_KINDS else ""
    water = next((given[key] for key in names.beside_price if key in given), None)
    if "price" in given:
        includes = water.parsed(values.amount) if water else None
        return (Block(names.amount(given["price"], sign), includes=includes),)
    if water:
        raise water.error(
            "“includes” goes beside the price of a fixed charge, which has no blocks."
        )
    rows = [item.fields(["price"], [limit]) for item in given[key].items()]
    if not rows:
        raise node.error(f"“{key}” is empty.")
    return tuple(
        Block(names.amount(row["price"], sign), names.amount(row[limit]) if limit in row else None)
        for row in rows
    )
