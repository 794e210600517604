"""The towns' example files, and what a file of the new kinds may not say."""

import re
from decimal import Decimal
from functools import reduce
from itertools import permutations

import pytest

from tariffs.engine.charge_order import place
from tariffs.engine.errors import RateError
from tariffs.engine.examples import outcomes
from tariffs.engine.formula import Formula
from tariffs.engine.rates import Block, Charge, Kind, Rate
from tariffs.formats import parse_tariff, read_tariff
from tariffs.formats.cases import Cases
from tariffs.formats.rate_file.writer import write
from tests.engine.test_town_charges import BEYOND, GARBAGE, LEAST, sewer, town
from tests.support.periods import amounts
from tests.support.rates import BASE, BLOCKS, FALLS, TOWN_FILES, WATER


@pytest.mark.parametrize("path", TOWN_FILES, ids=lambda path: path.stem)
def test_a_towns_file_gives_its_published_bills_with_no_formula(path):
    rates = read_tariff(path)
    (own,) = rates.resolutions
    assert own.examples
    assert [fault for _, _, fault in outcomes(rates, own)] == [""] * len(own.examples)
    charges = [charge for schedule in own.schedules for charge in schedule.charges]
    blocks = [block for charge in charges for rate in charge.rates for block in rate.blocks]
    figures = [*(b.price for b in blocks), *(b.up_to for b in blocks), *(c.above for c in charges)]
    assert not any(isinstance(figure, Formula) for figure in figures)
    assert parse_tariff(write(rates)).resolutions == rates.resolutions


def test_a_case_may_give_its_services_and_sewer_usage(tmp_path):
    (path := tmp_path / "cases.csv").write_text(
        "id,class,meter_size,usage,Sewer Usage,Services\n"
        "lawn,residential,5/8,20999,5999,\n"
        "well,residential,,6000,,sewer storm\n"
        "pool,residential,,20000,,sewer storm\n"
    )
    quotes = Cases(path, lambda: (read_tariff(FALLS), False)).quotes()
    # 138 + 42.50 + 22; 22 + 6 × 4.10 + 4; the cap of 75, and 4
    assert [total for _, total, _ in quotes] == ["202.50", "50.60", "79.00"]


def test_an_older_file_may_have_a_fact_named_includes():
    base = "{name: Base, kind: fixed, rates: [{includes: 1, price: 5}, {includes: 2, price: 7}]}"
    assert amounts(town(base, facts="{includes: {}}"), facts={"includes": "2"}) == ["7.00"]


TAX = "{name: Tax, kind: percent, tax: yes, of_services: [water, garbage], price: 5}"


@pytest.mark.parametrize(
    ("charges", "reason"),
    [
        (["{name: Base, kind: fixed, price: 1/0}"], "the formula 1 / 0 divides by zero"),
        (["{name: Base, kind: fixed, price: units/(2-2)}"], "divides by zero"),
        ([LEAST, BLOCKS], "“Water” charges for the water it includes"),
        ([BASE, BEYOND], "beyond “Least”, which is no charge that includes water"),
        (["{name: W, kind: usage, price: 2, includes: 4}"], "only a fixed charge"),
        ([BASE, TAX, GARBAGE], "on “Garbage” too, so it must be listed after that"),
        ([BASE, "{name: C, kind: cap, of_services: sewer, price: 5}"], "has no charge for"),
        ([BASE, "{name: C, kind: cap, price: 0}"], "a cap must be more than $0"),
        ([BASE, "{name: M, kind: multiple, price: 0}"], "a multiple must be more than 0"),
        ([BASE, "{name: M, kind: multiple, of: Bass, price: 2}"], "it multiplies “Bass”"),
        ([WATER, "{name: L, kind: leak, limits_per: units, price: 1}"], "can't have a default"),
        ([sewer("percent: 900")], "at most 100%"),
        ([sewer("lesser: yes")], "name the average"),
        ([sewer("average: summer")], "'summer' is not among the resolution's facts"),
        ([sewer("average: winter, new_accounts: stated volume")], "give a volume for new accounts"),
        ([sewer("rounded: yes")], "the resolution does not round usage"),
        (["{name: W, kind: usage, timing: in advance, price: 2}"], "can't be billed in advance"),
        (["{name: B, kind: fixed, timing: in advance, price: usage*2}"], "depends on the water"),
    ],
)
def test_what_would_bill_wrongly_is_refused(charges, reason):
    with pytest.raises(RateError, match=re.escape(reason)):
        town(*charges)


def charge(name, kind=Kind.FIXED, price=1, service="water", on="", **more):
    rates = (Rate({}, (Block(Decimal(price)),)),)
    return Charge(name, kind, rates, service=service, of_services=frozenset(on.split()), **more)


def test_charges_added_in_any_order_are_worked_out_in_the_right_one():
    wanted = [
        charge("Base"),
        charge("Line", service="sewer"),
        charge("Least", Kind.MINIMUM, on="water sewer"),
        charge("Cap", Kind.CAP, on="water"),
        charge("Senior", Kind.PERCENT, -15, on="water"),
        charge("Tax", Kind.PERCENT, on="water", tax=True),
    ]
    for order in permutations(wanted):
        names = [each.name for each in reduce(place, order, ())]
        assert (set(names[:2]), names[2:]) == ({"Base", "Line"}, ["Least", "Cap", "Senior", "Tax"])


def test_a_new_service_stays_out_of_a_minimum_that_is_on_all_above_it():
    charges = [charge("Base"), charge("Least", Kind.MINIMUM)]
    charges = place(place(charges, charge("Cart", service="garbage")), charge("Fee"))
    assert [each.name for each in charges] == ["Base", "Fee", "Least", "Cart"]
