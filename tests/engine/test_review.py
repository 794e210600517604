"""What the review says of a draft's rates, with no database."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

from planning.adoption.bills import price_typical_bills
from planning.adoption.customers import Customer
from tariffs.copying import Increase, copy_for
from tariffs.engine.validation import problems
from tariffs.formats import parse_tariff, read_tariff
from tariffs.review.changes import list_changes
from tariffs.review.losses import find_losses, list_endings, list_losses
from tariffs.review.slips import list_slips
from tariffs.review.turns import Adoption
from tests.support.rates import BASE, BLOCKS, BY_ZONE, ROOT, WATER, rate_text, resolution, water

FALLS = ROOT / "examples/example-falls.yaml"
TOWNS = [FALLS, ROOT / "examples/example-county.yaml", *sorted(ROOT.glob("examples/towns/*.yaml"))]
NEXT = date(2027, 1, 1)
SEWER = "{name: Sewer, kind: fixed, price: 5, service: sewer}"
SHOP = f"{{class: shop, charges: [{BASE}]}}"


def adopting(*resolutions):
    """The last is the draft."""
    rates = parse_tariff(rate_text(*resolutions) + "services: {water: Water, sewer: Sewer}")
    return Adoption(replace(rates, resolutions=rates.resolutions[:-1]), rates.resolutions[-1])


def draft(*charges, **settings):
    return resolution(*charges, **{"effective": NEXT, "name": "Draft", **settings})


def first(path):
    rates = read_tariff(path)
    return Adoption(replace(rates, resolutions=()), rates.resolutions[0])


def raising(path, percent, **by_service):
    rates = read_tariff(path)
    copy = copy_for(rates.resolutions[-1], NEXT, rates)
    names = [charge.name for schedule in copy.schedules for charge in schedule.charges]
    rise = Increase(Decimal(percent), names, by_service=by_service)
    return Adoption(rates, replace(copy, name="Up", schedules=tuple(map(rise.on, copy.schedules))))


def said(adoption):
    return [f"{c.effect.name} {c.topic}: {c.text}" for c in list_changes(adoption)]


def doubts(adoption, customers=()):
    return [*price_typical_bills(adoption, dict(customers)).doubts, *list_slips(adoption)]


def test_it_says_what_starts_ends_changes_and_stays():
    old = resolution(BASE, WATER, "{name: Debt, kind: percent, price: 5}", more=[SHOP])
    lines = said(adopting(old, draft(BASE, water("2.10"), SEWER)))
    assert lines[:4] == [
        "CHANGES Water: “Water”, for Home: from $2.00 to $2.10, up 5%.",
        "ENDS Water: “Debt”, for Home: 5%.",
        "STAYS Water: “Base”.",
        "STARTS Sewer: “Sewer”, for Home: $5.00. Each month.",
    ]
    assert lines[-1] == "STAYS Other classes: The rates of R-2020-01-01, for Shop."


@pytest.mark.parametrize(
    ("charges", "details", "line"),
    [
        ([BLOCKS.replace("10", "8"), BY_ZONE], {}, "Its block limits change, to up to 8 ccf"),
        ([BLOCKS, BY_ZONE.replace("]", ", {zone: 3, price: 1}]")], {}, "a price for Peak ($1.00)"),
        ([BLOCKS, BY_ZONE.replace("2,", "3,")], {}, "no longer has a price for High ($0.50)"),
        ([BLOCKS.replace("Water", "Use"), BY_ZONE], {}, "It takes the place of “Water”."),
        (
            [BLOCKS, BY_ZONE],
            {"seasons": "{dry: May 1, wet: October 1}"},
            "STARTS Seasons: Dry from",
        ),
        ([BLOCKS, BY_ZONE], {"rounding": "{to: 1, direction: up}"}, "STARTS Rounding: "),
        ([BLOCKS, BY_ZONE], {"terms": "{late_fee: 7}"}, "one late fee of $7.00"),
        ([BLOCKS, BY_ZONE], {"applies_by": "bill date"}, "Now: Bill date. Before: Service date."),
    ],
)
def test_no_kind_of_change_goes_unsaid(charges, details, line):
    lines = said(adopting(resolution(BLOCKS, BY_ZONE), draft(*charges, **details)))
    assert line in "\n".join(lines)


def test_a_class_that_follows_another_is_said_to_change_with_it():
    half = "{name: Half, kind: follows, price: 50, follows_class: home, follows_charge: Water}"
    shops = resolution(half, name="Shops", of_class="shop")
    lines = said(adopting(resolution(WATER), shops, draft(water("2.20"))))
    assert "CHANGES Water: “Half”, for Shop: from $1.00 to $1.10, up 10%." in lines


def test_each_later_step_is_summed_up_in_a_line():
    steps = "[{dates: [2028-01-01, 2029-01-01], percent: 10, charges: [Base, Water]}]"
    changes = list_changes(adopting(draft(BASE, WATER, increases=steps)))
    assert [(c.day.year, c.text) for c in changes if c.day > NEXT] == [
        (2028, "From $30.00 to $33.00 and from $2.00 to $2.20, up 10%."),
        (2029, "From $33.00 to $36.30 and from $2.20 to $2.42, up 10%."),
    ]


@pytest.mark.parametrize(
    ("new", "ending"),
    [
        (draft(BASE, terms="{late_fee: 7}"), "nothing is billed in Sewer for Home"),
        (draft(BASE, SEWER), "leaves out this, from R-2020-01-01: A bill that is not paid on time"),
        (
            draft(BASE, SEWER, terms="{late_fee: 7}", repealed="2028-01-01"),
            "Bills for Home will be held",
        ),
    ],
)
def test_a_service_a_class_or_terms_that_would_end_are_questioned(new, ending):
    adoption = adopting(resolution(BASE, SEWER, terms="{late_fee: 7}"), new)
    (text,) = list_endings(adoption, adoption.tariff)
    assert ending in text


def test_later_rates_that_would_undo_it_are_named_and_can_take_its_changes():
    tax = "{name: Tax, kind: percent, price: 10}"
    later = resolution(water(3), BY_ZONE, SEWER, tax, effective="2028-01-01")
    peak = BY_ZONE.replace("]", ", {zone: 3, price: 1}]")
    adoption = adopting(
        resolution(WATER, BY_ZONE, SEWER, tax), later, draft(BASE, WATER, peak, tax)
    )
    (loss,) = losses = find_losses(adoption)
    start = "On Jan 1, 2028, the rates for Home in R-2028-01-01 take over, so"
    assert list(list_losses(adoption, losses)) == [
        f"{start} “Base” would end.",
        f"{start} “Sewer” would come back.",
        f"{start} “Pumping” would lose its price for Peak.",
    ]
    carried = {c.name: [rate.blocks[0].price for rate in c.rates] for c in loss.carried.charges}
    assert carried == {"Water": [3], "Pumping": [0, Decimal("0.50"), 1], "Base": [30], "Tax": [10]}
    assert list(carried)[-1] == "Tax"


def test_a_first_resolutions_bills_are_subtotaled_by_service():
    typical = price_typical_bills(first(FALLS), {"residential": Customer(9, '5/8"', 4100)})
    total, services = typical.bills[1]
    # 28.50 + 2 × 5.25, then 22 + 4 × 4.10, then 18 and 4
    assert total == ('Residential, 5/8" meter, 4,000 gallons a month', [Decimal("99.40")])
    assert {name: str(amount) for name, (amount,) in services} == {
        "Water": "39.00",
        "Sewer": "38.40",
        "Garbage": "18.00",
        "Storm": "4.00",
    }


def test_a_price_for_a_thousand_gallons_that_was_typed_for_one_is_called_out():
    found = doubts(adopting(draft(BASE, water("5.25"), unit="gal")))
    # 30 + 5,000 × 5.25
    assert "5,000 gallons a month: the bill would be $26,280.00. That is far too much" in found[0]
    assert "“Water” is $5.25 per gal, which is $5,250.00 a thousand gallons" in found[1]


@pytest.mark.parametrize(
    ("charges", "unit", "doubt"),
    [
        ([BASE, water("0.00525")], "kgal", "“Water” is $0.00525 per kgal"),
        ([BASE.replace("30", "2850")], "gal", "would be $2,850.00"),
        ([BASE.replace("30", "-30")], "gal", "would be -$30.00"),
        ([BLOCKS.replace("usage", "usage, unit: kgal")], "gal", "ends at only 10 gallons"),
        ([BASE, water("1 / (usage - 5)")], "kgal", "5 kgal a month: the bill can't be priced"),
        (
            [BASE.replace("30", "30, includes: 2000"), WATER.replace("2", "2, beyond: Base")],
            "kgal",
            "“Base” includes 2,000 thousand gallons",
        ),
    ],
)
def test_other_slips_in_a_first_resolution_are_called_out(charges, unit, doubt):
    assert doubt in " ".join(doubts(adopting(draft(*charges, unit=unit))))


def test_a_bill_far_from_the_one_before_is_called_out_at_any_step():
    steps = "[{dates: 2028-01-01, percent: 50, charges: Base}]"
    (text,) = doubts(adopting(resolution(BASE), draft(BASE, increases=steps)))
    assert text.endswith("the bill from Jan 1, 2028 goes from $30.00 to $45.00 (+50.00%).")


@pytest.mark.parametrize("path", TOWNS, ids=lambda path: path.stem)
def test_a_towns_rates_raise_no_doubt_and_a_copy_raises_every_bill(path):
    assert doubts(first(path)) == []
    adoption = raising(path, 6)
    assert problems(adoption.draft) == doubts(adoption) == []
    assert not any(line.startswith(("STARTS", "ENDS")) for line in said(adoption))
    for (_, (old, new)), _ in price_typical_bills(adoption, {}).bills:
        # Each price is rounded to the cent.
        assert abs(new / old - Decimal("1.06")) < Decimal("0.003")


def test_each_service_can_rise_by_its_own_percentage():
    adoption = raising(FALLS, 0, sewer=Decimal(10), storm=Decimal(25))
    _, services = price_typical_bills(adoption, {}).bills[1]
    # At 5,000 gallons. Sewer is 22 + 5 × 4.10, and then 24.20 + 5 × 4.51.
    assert {name: tuple(map(str, amounts)) for name, amounts in services} == {
        "Water": ("44.25", "44.25"),
        "Sewer": ("42.50", "46.75"),
        "Garbage": ("18.00", "18.00"),
        "Storm": ("4.00", "5.00"),
    }
    assert "CHANGES Sewer: “Sewer cap”, for Residential: from $75.00 to $82.50, up 10%." in said(
        adoption
    )
