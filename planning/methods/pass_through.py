"""A change in the wholesale price of water, added to usage prices."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

from dateutil.relativedelta import relativedelta

from basics.figures import date_text, rounded, trimmed
from planning.methods import sheets
from planning.methods.draft_rates import Drafting
from planning.methods.sheets import ZERO, Fault, Record, cell, repeats, same, table, total
from planning.methods.supply import Supply, area_of, spread
from planning.methods.water import Costed
from tariffs.engine.rates import Block, Charge, Kind, Rate
from tariffs.engine.units import ratio


@dataclass(frozen=True, kw_only=True)
class Change(Record):
    source: str = cell(sheets.TEXT)
    rise: Fraction | None = cell(sheets.CHANGE, None)
    new_price: Fraction | None = cell(sheets.DOLLARS, None)

    def faults(self) -> Iterator[Fault]:
        if (self.rise is None) == (self.new_price is None):
            yield self.fault("rise", "give either the rise or the new price.")


@dataclass(frozen=True, kw_only=True)
class Sales(Record):
    area: str = cell(sheets.CODE, "")
    volume: Fraction = cell(sheets.NUMBER)


@dataclass(frozen=True, kw_only=True)
class PassThrough(Record):
    effective: date = cell(sheets.DAY, help="When the new usage prices start.")
    authorized: date = cell(sheets.DAY, help="When the board adopted the procedure.")
    years: int = cell(sheets.whole(1, 5), 5, "How long that authority lasts.")
    charges: Sequence[str] = cell(
        sheets.NAMES, (), "Those that move, with ; between. If empty, the usage charge, or Water."
    )
    changes: Sequence[Change] = table(
        Change,
        "From the price under Supply, which must be the one that today's rates allow for.",
        required=True,
    )
    sales: Sequence[Sales] = table(
        Sales, "A year's, by area. If there is none, the use under Water rates is taken."
    )

    @property
    def expires(self) -> date:
        return self.authorized + relativedelta(years=self.years)

    def faults(self) -> Iterator[Fault]:
        yield from repeats(self.changes, "source")
        yield from repeats(self.sales, "area")
        if self.effective < self.authorized:
            yield self.fault("effective", "it is before the board gave the authority.")
        elif self.effective >= self.expires:
            reason = (
                f"the authority ran out on {date_text(self.expires)}. The board must adopt it "
                "again, with notice and a hearing."
            )
            yield self.fault("effective", reason)


@dataclass(frozen=True)
class Passed:
    inputs: PassThrough
    supply: Supply
    unit: str
    charges: Sequence[str]
    # By source: the new price of an acre-foot, and the year's added cost.
    prices: dict[str, Fraction]
    added: dict[str, Fraction]
    # By area.
    sold: dict[str, Fraction]
    by_area: dict[str, Fraction]

    @property
    def overall(self) -> Fraction:
        return total(self.added.values()) / total(self.sold.values())


def to_three_digits(amount: Fraction) -> Decimal:
    """Or to the cent, if that is finer. A price's own places would often lose the whole change."""
    places = next((n for n in range(2, 12) if abs(amount) * 10**n >= 100), 12)
    return trimmed(rounded(amount, places))


def pass_on(inputs: PassThrough, supply: Supply, unit: str, water: Costed | None) -> Passed:
    sources = {same(source.name): source for source in supply.sources}
    sheets.refuse(sheets.unknown(inputs.changes, "source", sources, "Supply, Sources"))
    sold = dict.fromkeys(supply.served, ZERO)
    sold |= {area_of(supply, row, row.area): row.volume for row in inputs.sales}
    if water and not inputs.sales:
        sold = water.billed
    if not inputs.sales and not water:
        raise inputs.error("sales", "add the year's volume.")
    if not total(sold.values()):
        raise inputs.sales[0].error("volume", "it adds up to zero, so the cost can't be shared.")
    prices = {name: source.price for name, source in sources.items()}
    for change in inputs.changes:
        old = prices[name := same(change.source)]
        prices[name] = (
            old * (1 + (change.rise or 0)) if change.new_price is None else change.new_price
        )
    added = {name: (prices[name] - s.price) * s.acre_feet for name, s in sources.items()}
    charges = inputs.charges or [water.inputs.usage_charge if water else "Water"]
    by_area = spread(supply, added, sold, unit).by_area
    return Passed(inputs, supply, unit, charges, prices, added, sold, by_area)


def draft_pass_through(result: Passed, draft: Drafting) -> None:
    for name in result.charges:
        own = [
            (code, charge)
            for code, charge in draft.charges()
            if charge.kind == Kind.USAGE and same(charge.name) == same(name)
        ]
        if not own:
            day = date_text(draft.effective)
            raise result.inputs.error("charges", f"no usage charge is named “{name}” on {day}.")
        for code, charge in own:
            rates = tuple(_moved(result, draft, code, charge, rate) for rate in charge.rates)
            draft.reprice(code, replace(charge, rates=rates))


def _moved(result: Passed, draft: Drafting, code: str, charge: Charge, rate: Rate) -> Rate:
    by_area = {same(area): amount for area, amount in result.by_area.items()}
    area = {**charge.only_when, **rate.when}.get(result.supply.area_fact)
    where = f"“{charge.name}” for {draft.classes[code]}"
    if area and result.supply.areas and same(area) not in by_area:
        raise result.supply.error("areas", f"add “{area}”, for which {where} has a price.")
    added = by_area.get(same(area or ""), result.overall)
    step = to_three_digits(added * ratio(draft.unit_of(code, charge), result.unit))
    blocks = []
    for block in rate.blocks:
        if not (isinstance(block.price, Decimal) and block.price):
            what = "a free block" if isinstance(block.price, Decimal) else "a formula"
            draft.notes.append(f"{where} has {what}, which stays, so less will be recovered.")
            blocks.append(block)
        elif block.price + step < 0:
            raise result.inputs.error("changes", f"they would make {where} less than zero.")
        else:
            blocks.append(Block(block.price + step, block.up_to))
    return Rate(rate.when, tuple(blocks))
