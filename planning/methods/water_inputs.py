"""The inputs of a study of customer, capacity and commodity costs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any

from planning.methods import sheets
from planning.methods.present_rates import pick_by_size
from planning.methods.replacing import KEEPS_HELP, REPLACES_HELP
from planning.methods.sheets import ZERO, Fault, Record, cell, repeats, same, table, unknown
from planning.methods.tiers import BlockTier, SeasonTier, block_faults, tier_faults
from planning.methods.zones import Zone, zone_faults

PLACES_HELP = "For usage prices. If empty, 5 for gallons or cubic feet, and otherwise 2."
PLAN_HELP = (
    "A service of the financial plan. Its first year's rate revenue is then what is recovered, "
    "and the difference from these costs is spread as they are."
)
OTHER_HELP = (
    "The part of that service's rate revenue that comes from charges that are not priced here. "
    "Those rise by the plan's increase."
)
ADJUSTED = "caps, minimums, discounts and multiples"
ADJUSTMENTS_HELP = (
    f"What {ADJUSTED} add to the revenue of these prices, or take off "
    "if it is negative. Filling from bills measures it."
)
ADJUSTMENTS = sheets.percent(-90, 1000)


def places_for(unit: str, chosen: int | None) -> int:
    return (5 if unit in ("gal", "cf") else 2) if chosen is None else chosen


@dataclass(frozen=True, kw_only=True)
class Cost(Record):
    account: str = cell(sheets.TEXT)
    amount: Fraction = cell(sheets.SIGNED_DOLLARS)
    customer: Fraction = cell(sheets.SHARE, ZERO)
    capacity: Fraction = cell(sheets.SHARE, ZERO)
    commodity: Fraction = cell(sheets.SHARE, ZERO)
    conservation: bool = cell(sheets.FLAG, False)

    def faults(self) -> Iterator[Fault]:
        return self.unless_whole("customer", "capacity", "commodity")


@dataclass(frozen=True, kw_only=True)
class Class(Record):
    customer_class: str = cell(sheets.CODE)
    service_share: Fraction = cell(sheets.PERCENT, Fraction(1))
    limits_per: str = cell(sheets.FACT, "")
    seasonal: bool = cell(sheets.FLAG, False)
    whole_volume: bool = cell(sheets.FLAG, False)


@dataclass(frozen=True, kw_only=True)
class Allowance(Record):
    customer_class: str = cell(sheets.CODE)
    size: str = cell(sheets.SIZE, "")
    includes: Fraction = cell(sheets.NUMBER, ZERO)
    limits: Sequence[Fraction] = cell(sheets.NUMBERS, ())

    def faults(self) -> Iterator[Fault]:
        if any(low >= high for low, high in pairwise([ZERO, *self.limits])):
            yield self.fault("limits", "each must be more than the one before it.")


def find_allowances(water: Any, code: str) -> dict[str, Any]:
    """A class's, by size. `water` may be incomplete."""
    return {
        row.size: row for row in water.allowances if same(row.customer_class or "") == same(code)
    }


def find_includes(water: Any, code: str, size: str) -> Fraction:
    row = pick_by_size(find_allowances(water, code), size)
    return row.includes if row else ZERO


def find_limits(water: Any, code: str, size: str) -> Sequence[Fraction]:
    """The tops of a class's blocks for a meter size, without the last block's."""
    own = (b.up_to for b in water.blocks if same(b.customer_class or "") == same(code))
    row = pick_by_size(find_allowances(water, code), size)
    return (row and row.limits) or sorted(filter(None, own))


@dataclass(frozen=True, kw_only=True)
class Size(Record):
    size: str = cell(sheets.SIZE)
    gpm: Fraction = cell(sheets.NUMBER)

    def faults(self) -> Iterator[Fault]:
        if not self.gpm:
            yield self.fault("gpm", "it can't be zero.")


@dataclass(frozen=True, kw_only=True)
class Meters(Record):
    customer_class: str = cell(sheets.CODE)
    size: str = cell(sheets.SIZE)
    meters: Fraction = cell(sheets.NUMBER)


@dataclass(frozen=True, kw_only=True)
class Use(Record):
    customer_class: str = cell(sheets.CODE)
    area: str = cell(sheets.CODE, "")
    season: str = cell(sheets.CODE, "")
    size: str = cell(sheets.SIZE, "")
    up_to: Fraction | None = cell(sheets.NUMBER, None)
    months: Fraction = cell(sheets.NUMBER, ZERO)
    volume: Fraction = cell(sheets.NUMBER)
    included: Fraction = cell(sheets.NUMBER, ZERO)

    def faults(self) -> Iterator[Fault]:
        # Both figures may have been rounded.
        if self.up_to is not None and self.volume > (self.months + Fraction(1, 100)) * self.up_to:
            yield self.fault("volume", "it is more than that many months of such use come to.")
        if self.included > self.volume:
            yield self.fault("included", "it is more than the volume.")


@dataclass(frozen=True, kw_only=True)
class Recycled(Record):
    customer_class: str = cell(sheets.CODE)
    share: Fraction = cell(sheets.PERCENT)
    of: str = cell(sheets.TEXT)
    volume: Fraction = cell(sheets.NUMBER, ZERO)


@dataclass(frozen=True, kw_only=True)
class Water(Record):
    service_charge: str = cell(sheets.TEXT, "Service charge", "Its name in the rates.")
    usage_charge: str = cell(sheets.TEXT, "Water", "Its name in the rates.")
    zone_charge: str = cell(sheets.TEXT, "Zone service charge", "Its name in the rates.")
    pumping_charge: str = cell(sheets.TEXT, "Pumping", "Its name in the rates.")
    recycled_charge: str = cell(sheets.TEXT, "Recycled water", "Its name in the rates.")
    replaces: Sequence[str] = cell(sheets.NAMES, (), REPLACES_HELP)
    keeps: Sequence[str] = cell(sheets.NAMES, (), KEEPS_HELP)
    least_from_usage: Fraction = cell(
        sheets.SHARE, ZERO, "The part of rate revenue that should come from usage, such as 70."
    )
    decimal_places: int | None = cell(sheets.whole(2, 8), None, PLACES_HELP)
    plan_service: str = cell(sheets.TEXT, "", PLAN_HELP)
    other_rate_revenue: Fraction = cell(sheets.SIGNED_DOLLARS, ZERO, OTHER_HELP)
    adjustments: Fraction = cell(ADJUSTMENTS, ZERO, ADJUSTMENTS_HELP)
    costs: Sequence[Cost] = table(
        Cost,
        "The year's budget, without what is under Supply and Zones. Enter other income as a "
        "negative amount. Conservation is not borne by the first block or the cheapest season.",
        required=True,
    )
    classes: Sequence[Class] = table(
        Class,
        "A fire line might have a service share of 50. Block limits can be for each of a fact, "
        "such as dwelling units. With whole volume, all the water is at the price of the block "
        "reached.",
        required=True,
    )
    blocks: Sequence[BlockTier] = table(
        BlockTier,
        "Limits are for a month, and a class's last row has none. With ratios, such as 1, 1.3 and "
        "2, prices keep to them. With none, the first block costs what the cheapest source does "
        "and the last what the dearest does. A price that you give stays.",
    )
    allowances: Sequence[Allowance] = table(
        Allowance,
        "The water that a month's service charge includes, and a size's own block limits, with ; "
        "between. Limits count from zero. A row with no size is for all others.",
    )
    seasons: Sequence[SeasonTier] = table(
        SeasonTier, "For seasonal classes, from the cheapest up. Ratios work as for blocks."
    )
    sizes: Sequence[Size] = table(
        Size, "What each size can deliver. The first is one meter equivalent.", required=True
    )
    meters: Sequence[Meters] = table(Meters, "The year's average number.", required=True)
    use: Sequence[Use] = table(
        Use,
        "The year's volume. A class with blocks needs a row for each band of monthly use: its "
        "top, the months that were billed in it (times the dwelling units, if limits are for "
        "each), and their volume. Included is the part of that which allowances cover.",
        required=True,
    )
    zones: Sequence[Zone] = table(
        Zone,
        "List every zone. Its costs are a year's, for the lift into it, and are shared with the "
        "zones that it feeds.",
    )
    recycled: Sequence[Recycled] = table(
        Recycled,
        "A share of a class's prices, or of a source's price. This revenue is on top of what the "
        "costs call for, so enter it among them as income if it should lower the rates.",
    )

    def faults(self) -> Iterator[Fault]:
        codes = [each.customer_class for each in self.classes]
        yield from repeats([*self.classes, *self.recycled], "customer_class")
        yield from repeats(self.sizes, "size")
        yield from repeats(self.allowances, "customer_class", "size")
        yield from repeats(self.seasons, "season")
        yield from repeats(self.seasons, "starts")
        yield from unknown(
            [*self.blocks, *self.allowances, *self.meters, *self.use],
            "customer_class",
            codes,
            "Classes",
        )
        yield from unknown(self.meters, "size", (each.size for each in self.sizes), "Sizes")
        yield from unknown(self.use, "season", (each.season for each in self.seasons), "Seasons")
        yield from tier_faults(self.seasons)
        yield from zone_faults(self.zones)
        names = ["service_charge", "usage_charge", "zone_charge", "pumping_charge"]
        for at, name in enumerate(names):
            if any(same(getattr(self, name)) == same(getattr(self, each)) for each in names[:at]):
                yield self.fault(name, "two charges can't have one name.")
        for each in self.classes:
            yield from block_faults(blocks := self.blocks_of(each))
            for row in find_allowances(self, each.customer_class).values():
                if row.limits and len(row.limits) != len(blocks) - 1:
                    yield row.fault(
                        "limits", "give one for each of the class's blocks but the last."
                    )
            if each.seasonal and blocks:
                yield each.fault("seasonal", "a class can have blocks or seasons, but not both.")
            elif each.seasonal and len(self.seasons) < 2:
                yield each.fault("seasonal", "list at least two seasons under Seasons.")

    def blocks_of(self, own: Class) -> list[BlockTier]:
        return [b for b in self.blocks if same(b.customer_class) == same(own.customer_class)]
