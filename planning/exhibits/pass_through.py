"""The exhibits of a wholesale price change."""

from basics.figures import capitalized, date_text
from planning.exhibits.base import Cell, Section, money, number, price, summed, table
from planning.methods.pass_through import Passed, to_three_digits
from planning.methods.sheets import same, total


def show_pass_through(result: Passed, section: Section) -> None:
    added, unit = money(total(result.added.values())), result.unit
    overall = price(to_three_digits(result.overall), signed=True)
    section.headlines = {
        "Added cost a year": added,
        f"Over the whole system, for each {unit}": overall,
        "Effective": date_text(result.inputs.effective),
        "The authority runs out": date_text(result.inputs.expires),
    }
    sources: list[list[Cell]] = [
        [
            *(source.name, number(source.acre_feet), money(source.price)),
            *(money(result.prices[same(source.name)]), money(result.added[same(source.name)])),
        ]
        for source in result.supply.sources
    ]
    areas: list[list[Cell]] = [
        [capitalized(area), number(result.sold[area], 0), price(to_three_digits(each), signed=True)]
        for area, each in result.by_area.items()
        if area
    ]
    section.exhibits = [
        table(
            "Added cost of water",
            ["Source", "Acre-feet", "Price", "New price", "Added cost"],
            [*sources, summed("Total", "", "", "", added)],
        ),
        table(
            "Change in usage prices",
            ["Area", f"Sold, {unit}", f"For each {unit}"],
            [*areas, summed("Whole system", number(total(result.sold.values()), 0), overall)],
            f"It is added to each price of {' and '.join(result.charges)}. No other charge moves.",
        ),
    ]
