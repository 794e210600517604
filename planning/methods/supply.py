"""Where the water comes from, and what that makes it cost in each area."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from basics.figures import number_text
from planning.methods import sheets
from planning.methods.sheets import ZERO, Fault, Record, cell, repeats, same, table, total
from tariffs.engine.units import ratio


@dataclass(frozen=True, kw_only=True)
class Source(Record):
    name: str = cell(sheets.TEXT)
    acre_feet: Fraction = cell(sheets.NUMBER)
    price: Fraction = cell(sheets.DOLLARS, ZERO)
    pumping: Fraction = cell(sheets.DOLLARS, ZERO)

    def faults(self) -> Iterator[Fault]:
        if not self.acre_feet:
            yield self.fault("acre_feet", "it can't be zero. Remove a source that is not used.")

    @property
    def cost(self) -> Fraction:
        return self.acre_feet * (self.price + self.pumping)


@dataclass(frozen=True, kw_only=True)
class Area(Record):
    area: str = cell(sheets.CODE)
    source: str = cell(sheets.TEXT, "")


@dataclass(frozen=True, kw_only=True)
class Supply(Record):
    area_fact: str = cell(sheets.FACT, "area", "The fact that says which area an account is in.")
    sources: Sequence[Source] = table(
        Source,
        "A year's water, losses included. The price and the pumping are for an acre-foot.",
        required=True,
    )
    areas: Sequence[Area] = table(
        Area,
        "Only if prices differ by area. An area with a source bears that source's cost. Those "
        "with none share the rest.",
    )

    def faults(self) -> Iterator[Fault]:
        yield from repeats(self.sources, "name")
        yield from repeats(self.areas, "area")
        yield from sheets.unknown(self.areas, "source", (s.name for s in self.sources), "Sources")
        if self.areas and all(area.source for area in self.areas):
            yield self.areas[0].fault("source", "leave it empty for the area that takes the rest.")

    @property
    def cost(self) -> Fraction:
        return total(source.cost for source in self.sources)

    @property
    def served(self) -> dict[str, str]:
        """Each area with its own source, if it has one. With no areas, the one has no name."""
        return {area.area: same(area.source) for area in self.areas} or {"": ""}


NO_SUPPLY = Supply(sources=(), where="Supply", path=("supply",))


@dataclass(frozen=True)
class Spread:
    """Costs for a unit that is sold, so with losses counted in."""

    by_source: dict[str, Fraction]
    by_area: dict[str, Fraction]
    loss: Fraction


def spread(
    supply: Supply, costs: Mapping[str, Fraction], sold: Mapping[str, Fraction], unit: str
) -> Spread:
    """`costs` are a year's, by source. `sold` is by area, and does not add up to zero."""
    bought = {same(s.name): s.acre_feet * ratio("af", unit) for s in supply.sources}
    reaching = total(sold.values()) / total(bought.values()) if bought else Fraction(1)
    if reaching > 1:
        reason = (
            f"the sources give {number_text(total(bought.values()))} {unit}, and "
            f"{number_text(total(sold.values()))} {unit} are sold."
        )
        raise supply.sources[0].error("acre_feet", reason)
    by_source = {name: costs.get(name, ZERO) / (each * reaching) for name, each in bought.items()}
    own = {area: source for area, source in supply.served.items() if source}
    for source in supply.sources:
        taken = total(sold[area] for area, name in own.items() if name == same(source.name))
        if taken > bought[same(source.name)] * reaching:
            reason = f"after losses, it is less than the {number_text(taken)} {unit} sold from it."
            raise source.error("acre_feet", reason)
    rest = total(costs.values()) - total(by_source[name] * sold[area] for area, name in own.items())
    if not (others := total(volume for area, volume in sold.items() if area not in own)):
        area = next(area for area in supply.areas if not area.source)
        raise area.error("area", "no water is sold there, so it can't bear the rest of the cost.")
    by_area = {
        area: by_source[name] if name else rest / others for area, name in supply.served.items()
    }
    return Spread(by_source, by_area, 1 - reaching)


def area_of(supply: Supply, row: Record, typed: str) -> str:
    """As Supply spells it. `row` has a cell named area."""
    known = {same(area): area for area in supply.served}
    if same(typed) not in known:
        reason = f"“{typed}” is not listed under Supply, Areas." if typed else "this is needed."
        raise row.error("area", reason)
    return known[same(typed)]
