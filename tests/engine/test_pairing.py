"""Old and new prices share a row when they are for the same thing."""

from datetime import date

import pytest

from planning.exhibits.prices import prices_on
from tariffs.differences import compare
from tariffs.formats import parse_tariff
from tariffs.pairing import pair_charges
from tests.support.rates import BASE, BLOCKS, BY_SIZE, WATER, rate_text, resolution

OLD, NEW = date(2020, 1, 1), date(2027, 1, 1)


def both(old, new, **settings):
    text = rate_text(resolution(*old), resolution(*new, effective=NEW, **settings))
    return parse_tariff(f"{text}services: {{water: Water, sewer: Sewer, storm: Storm}}")


def fixed(name, price, more=""):
    return f"{{name: {name}, kind: fixed, price: {price}{more}}}"


def table(old, new, **settings):
    rates = both(old, new, **settings)
    found = prices_on("home", {"Old": (rates, OLD), "New": (rates, NEW)}, changes=True)
    return [[str(cell) for cell in row.cells] for row in found.rows]


@pytest.mark.parametrize(
    ("old", "new", "pairs"),
    [
        ([fixed("Base", 1)], [fixed("Ready to serve", 2)], [("Base", "Ready to serve")]),
        # The one that is kept by name leaves nothing for the new one to stand in for.
        (
            [fixed("Base", 1)],
            [fixed("Debt", 1), fixed("BASE", 2)],
            [(None, "Debt"), ("Base", "BASE")],
        ),
        ([fixed("Base", 1)], [WATER], [(None, "Water"), ("Base", None)]),
        (
            [fixed("Base", 1)],
            [fixed("Storm", 1, ", service: storm")],
            [(None, "Storm"), ("Base", None)],
        ),
        (
            [fixed("Debt fee", 1), fixed("Meter fee", 2), fixed("Base", 9)],
            [fixed("Meter fees", 3), fixed("Debt fees", 4), fixed("Flat", 9)],
            [("Meter fee", "Meter fees"), ("Debt fee", "Debt fees"), ("Base", "Flat")],
        ),
    ],
)
def test_charges_pair_by_name_and_then_by_what_they_are(old, new, pairs):
    sides = (each.schedules[0].charges for each in both(old, new).resolutions)
    assert [tuple(c and c.name for c in line) for line in pair_charges(*sides)] == pairs


def test_one_price_stands_beside_each_size_and_block_that_replaces_it():
    found = [row for row in table([BASE, WATER], [BY_SIZE, BLOCKS]) if len(row) > 1]
    assert found == [
        ['5/8"', "$30.00", "$30.00"],
        ['1"', "$30.00", "$60.00", "+$30.00", "+100.00%"],
        ["Up to 10 ccf", "$2.00", "$2.00"],
        ["Over 10 ccf", "$2.00", "$5.00", "+$3.00", "+150.00%"],
    ]


def test_a_moved_limit_and_a_new_name_keep_their_rows_and_say_what_they_were():
    name, first, _ = table([BLOCKS], [BLOCKS.replace("10", "8").replace("Water", "Use")])
    assert "Formerly “Water”" in name[0]
    assert first == ["Up to 8 ccf. Before: up to 10 ccf", "$2.00", "$2.00"]


def test_included_water_is_said_once_unless_it_changes():
    def minimum(price, second):
        rates = f"{{meter_size: 5/8, price: {price}, includes: 2}}"
        rates += f", {{meter_size: 1, price: 40, includes: {second}}}"
        use = "{name: Water, kind: usage, price: 2, beyond: Minimum}"
        return [f"{{name: Minimum, kind: fixed, rates: [{rates}]}}", use]

    assert table(minimum(20, 3), minimum(22, 4))[1:3] == [
        ['5/8", including 2 ccf', "$20.00", "$22.00", "+$2.00", "+10.00%"],
        ['1"', "$40.00, including 3 ccf", "$40.00, including 4 ccf"],
    ]


def test_prices_in_two_units_share_a_row_but_have_no_difference():
    ((name, *prices),) = table([WATER], [WATER.replace("2", "3")], unit="kgal")
    assert "Before: Per ccf" in name and prices == ["$2.00", "$3.00"]


def test_compare_goes_by_service_and_pairs_a_renamed_charge():
    sewer = ", service: sewer"
    rates = both([fixed("Sewer", 20, sewer), BASE], [BASE, fixed("Wastewater", 22, sewer)])
    ((_, pairs),) = compare(rates, rates.resolutions[0], OLD, rates.resolutions[1], NEW)
    assert [(p.service, p.old, p.new, p.percent) for p in pairs] == [
        ("Water", "$30.00", "$30.00", ""),
        ("Sewer", "$20.00; as “Sewer”", "$22.00; as “Wastewater”", "+10.00%"),
    ]
