"""Studies and bill impact under a town's rates: several services, included water, caps and more."""

from datetime import date
from decimal import Decimal as D

import pytest
from django.core.management.base import CommandError

from planning import drafts
from planning.filling.job import filled
from planning.impact import repricing
from planning.impact.report import Report, account_rows
from planning.impact.tally import NEW, OLD
from planning.models import Neighbor, RateStudy
from planning.study import Study
from planning.study_file import parse_study
from planning.year import Year
from tariffs import resolutions
from tariffs.catalog import resolution_of
from tariffs.models import Resolution
from tests.support.forms import boxes_of, saved, submit
from tests.support.office import account
from tests.support.rates import BASE, ROOT, WATER, rate_text, resolution
from tests.support.replay import replayed
from tests.support.studies import HEAD, bars, row, rows, work
from tests.support.utilities import monthly

KGAL = HEAD.replace("ccf", "kgal")
FROM = {"start_date": "2026-09-01"}


def plan(*services, percent="7.36"):
    names = ", ".join(f"{{service: {name}}}" for name in services)
    return f"""
plan:
  services: [{names}]
  years: [{{year: 2027}}]
  increases: [{{increase: {percent}}}]
  items: [{{name: All, service: {services[0]}, kind: operating cost, amount: 1}}]
"""


def water(more=""):
    costs = "[{account: All, amount: 2000, customer: 10, capacity: 20, commodity: 70}]"
    return f"water: {{{more} decimal_places: 4, costs: {costs}}}\n"


def sewer(more=""):
    costs = "[{account: All, amount: 900, flow: 100}]"
    return f"sewer: {{{more} fixed_share: 20, decimal_places: 4, costs: {costs}}}\n"


def bill_four_months(office, accounts, uses):
    office.accounts(*accounts)
    office.reads(*(r for m, own in uses.items() for r in monthly(m, FROM["start_date"], *own)))
    office.bill("2027-01-01", "--accept-unusual")


@pytest.fixture
@replayed
def falls(office):
    """Four of the five worked bills, and a home with a 1" meter, for four months each."""
    office.run("load_rates", ROOT / "examples/example-falls.yaml", "--adopt")
    home = {**FROM, "unit": "gal", "class": "residential"}
    accounts = [
        account("Small", **home),
        account("Large", **home, meter_size=1),
        account("Lawn", **home),
        account("Lawn", **home, meter="Yard", meter_size=2, meter_role="deduct"),
        account("Well", **home, meter_role="sewer only", services="sewer storm"),
        account("Shop", **home | {"class": "commercial"}, carts=2),
    ]
    uses = {"MSmall": 4, "MLarge": 20, "MLawn": 20, "Yard": 15, "MWell": 6, "MShop": 12}
    bill_four_months(office, accounts, {meter: [1000 * use] * 4 for meter, use in uses.items()})


# Large pays 41.00 + 7 × 5.25 + 10 × 6.75.
FALLS_WATER = 4 * D(39 + 145.25 + 138 + 84)
FALLS_SEWER = 4 * (D("38.40") + 75 + D("42.50") + D("46.60") + D("71.20"))


def fill(text):
    return filled(parse_study(text).document, Year.ending())


def draft(document):
    """The draft, and a year's bills at it."""
    made, _ = drafts.draft_rates(Study(document), "New")
    impact = repricing.start(made)
    work()
    return made, repricing.tally_of(impact)


def rise(tally, service=""):
    return 100 * (tally.revenue(NEW, service=service) / tally.revenue(OLD, service=service) - 1)


def misses(tally, service, old):
    """By how much the draft misses a plan of 7.36%, which is in whole dollars."""
    return abs(tally.revenue(NEW, service=service) - round(round(old) * D("1.0736")))


def charges(made, code):
    schedules = resolution_of(made).schedules
    return {c.name: c for s in schedules if s.customer_class == code for c in s.charges}


def cautions(made):
    return " ".join(made.cautions.values_list("text", flat=True))


def test_a_plan_raises_its_own_services_and_its_impact_shows_each(falls):
    document, notes = fill(KGAL + plan("Water", "Sewer"))
    revenues = [service["rate_revenue"] for service in document["plan"]["services"]]
    assert revenues == [str(round(FALLS_WATER)), str(round(FALLS_SEWER))]
    assert "leaves these services as they are: Garbage, Storm." in notes[-1]
    made, tally = draft(document)
    # Each price is rounded to the cent: 4.10 × 1.0736 is 4.40, or 7.32% more.
    assert all(abs(rise(tally, service) - D("7.36")) < D("0.07") for service in ("water", "sewer"))
    assert charges(made, "residential")["Sewer cap"].constant == D("80.52")

    Neighbor.objects.create(name="Next", rates=rate_text(resolution(BASE)), class_code="home")
    sections = Report(made.impact).sections
    by_service = {name: cells for name, *cells in rows(sections, "Revenue by service")}
    assert by_service["Water"][:2] == [f"${FALLS_WATER:,.2f}"] * 2
    assert by_service["Garbage"][1:4] == ["$360.00", "$360.00", "$0.00"]
    assert by_service["All services"][1] == f"${FALLS_WATER + FALLS_SEWER + 360 + 80:,.2f}"
    # The middle home is Small: 30.60 + 2 × 5.64, and 23.62 + 4 × 4.40.
    assert row(sections, "Typical bills", "Water")[:2] == ["$39.00", "$41.88"]
    assert row(sections, "Typical bills", "Sewer")[:2] == ["$38.40", "$41.22"]
    assert bars(sections, "Beside our neighbors")[1] == ("Our old rates", "$39.00")
    header, accounts = account_rows(made.impact)
    well = dict(zip(header, list(accounts)[-1], strict=True))
    assert (well["old_water"], well["old_sewer"]) == (0, 4 * D("46.60"))


def test_a_water_study_keeps_each_sizes_allowance_and_leaves_the_other_services(falls):
    document, notes = fill(KGAL + plan("Water") + water("plan_service: Water,"))
    assert len(notes) == 2 and not any(s.warnings for s in Study(document).sections)
    # The deduct meter and the well pay no minimum.
    meters = [(m["class"][0], m["size"], m["meters"]) for m in document["water"]["meters"]]
    assert meters == [("c", '5/8"', "0.3333"), ("r", '5/8"', "0.6667"), ("r", '1"', "0.3333")]
    made, tally = draft(document)
    assert misses(tally, "water", FALLS_WATER) < D("0.25")
    old, new = (charges(each, "commercial") for each in (Resolution.objects.earliest("pk"), made))
    assert [rate.blocks[0].includes for rate in new["Water minimum"].rates] == [2000, 3000]
    assert (new["Water minimum"].per, new["Water use"].beyond) == ("", "Water minimum")
    assert list(new.items())[2:] == list(old.items())[2:]
    before, after = (resolution_of(each) for each in Resolution.objects.order_by("pk"))
    assert (after.rounding, after.terms) == (before.rounding, before.terms)
    assert not cautions(made)


def test_a_sewer_study_counts_sewer_volumes_and_allows_for_the_cap(falls):
    document, _ = fill(KGAL + plan("Sewer") + sewer("plan_service: Sewer,"))
    volumes = [users["volume"] for users in document["sewer"]["users"]]
    assert volumes == [str(4 * 12), str(4 * (4 + 20 + 5 + 6))]
    made, tally = draft(document)
    assert misses(tally, "sewer", FALLS_SEWER) < D("0.25") and rise(tally, "water") == 0
    assert list(charges(made, "residential"))[2:5] == [
        "Sewer base charge",
        "Sewer use",
        "Sewer cap",
    ]


def test_a_sewer_study_with_other_names_asks_which_charges_it_replaces(falls, clerk):
    names = "plan_service: Sewer, service_charge: Wastewater base, usage_charge: Wastewater flow,"
    document, _ = fill(KGAL + plan("Sewer") + sewer(names))
    study = RateStudy.objects.create(name="S", inputs=document)
    page, url = (f"/admin/planning/ratestudy/{study.pk}/{name}/" for name in ("change", "draft"))
    for _ in range(2):
        assert "on top of “Sewer base charge”, “Sewer use”" in clerk.get(page).text
    assert "Say whether the study replaces" in submit(clerk, url, {"name": "R"}).text
    boxes = [name for name in clerk.get(url).context["form"].fields if name != "name"]
    answers = {"name": "R", **dict.fromkeys(boxes, "replaces")}
    assert "filled from bills again" in saved(submit(clerk, url, answers)).text
    assert "being filled" in submit(clerk, url, {"name": "R"}).text
    work()
    assert "on top of" not in clerk.get(page).text
    made, tally = draft(RateStudy.objects.get().inputs)
    assert misses(tally, "sewer", FALLS_SEWER) < D("0.25")
    assert list(charges(made, "residential"))[2:5] == [
        "Wastewater base",
        "Wastewater flow",
        "Sewer cap",
    ]


def test_a_draft_that_stops_carrying_is_priced_on_the_water_as_read(office):
    office.adopt(resolution(WATER, rounding="{to: 10, direction: carry}"))
    bill_four_months(office, [account(**FROM)], {"MA": [11] * 4})
    up = resolution(WATER, effective="2028-01-01", rounding="{to: 10, direction: up}")
    office.run("load_rates", office.file(rate_text(up)))
    impact = repricing.start(Resolution.objects.get(adopted_at=None))
    work()
    assert impact.accounts.values_list("old", "new").get() == (40 * 2, 4 * 20 * 2)


def test_a_charge_in_advance_is_counted_once(office):
    office.adopt(resolution(BASE.replace("}", ", timing: in advance}"), WATER))
    bill_four_months(office, [account(**FROM)], {"MA": [5] * 4})
    document, _ = fill(HEAD + plan("Water", percent=10))
    assert document["plan"]["services"][0]["rate_revenue"] == str(4 * (30 + 5 * 2))
    assert draft(document)[1].revenue(NEW) == 4 * (33 + 5 * D("2.20"))


def test_a_plan_raises_formulas_and_counts_on_no_rise_in_a_contracts_price(office):
    formula = "{name: Sewer, kind: fixed, price: 4.10 * winter_average}"
    contract = "{name: Contract, kind: fixed, price: contract_fee}"
    facts = "{winter_average: {default: 10}, contract_fee: {default: 25}}"
    office.adopt(resolution(BASE, formula, contract, facts=facts))
    bill_four_months(office, [account(**FROM)], {"MA": [5] * 4})
    document, _ = fill(HEAD + plan("Water", percent=10))
    made, tally = draft(document)
    planned = Study(document).result("plan").years[0].books[0].rate_revenue
    assert tally.revenue(NEW) == 4 * (33 + D("45.10") + 25)
    assert planned == round(tally.revenue(NEW))
    assert "“Contract” is not raised" in cautions(made)


def test_free_first_blocks_and_limits_stay_with_their_meter_sizes(office):
    base = "{name: Base, kind: fixed, price: 30}"
    sizes = [
        f"{{meter_size: {size}, blocks: [{{up_to: {free}, price: 0}}, {{up_to: {top}, price: 2}}, "
        "{price: 5}]}"
        for size, free, top in [("5/8", 2, 10), (1, 3, 25)]
    ]
    office.adopt(resolution(base, f"{{name: Water, kind: usage, rates: [{', '.join(sizes)}]}}"))
    # No bill ends in the first block of the smaller size.
    accounts = [account("A", **FROM), account("B", **FROM, meter_size=1)]
    bill_four_months(office, accounts, {"MA": [15] * 4, "MB": [1, 20, 30, 40]})
    document, _ = fill(HEAD + water())
    assert not any(section.warnings for section in Study(document).sections)
    made, tally = draft(document)
    assert abs(tally.revenue(NEW) - 2000) < D("0.25")
    new = charges(made, "home")
    assert [rate.blocks[0].includes for rate in new["Base"].rates][:2] == [2, 3]
    assert [rate.blocks[0].up_to for rate in new["Water"].rates] == [25, 10]
    assert "is now water that “Base” includes" in cautions(made)


def test_a_budget_is_recovered_through_multiples_discounts_minimums_and_whole_volumes(office):
    whole = "{name: Water, kind: usage, whole_volume_by: volume billed, blocks: [{up_to: 10, price: 4}, {price: 5}]}"  # noqa: E501
    others = [
        "{name: Least, kind: minimum, price: 150}",
        "{name: Outside, kind: multiple, price: 1.5, only_when: {outside: yes}}",
        "{name: Senior, kind: percent, price: -15, only_when: {outside: no}}",
    ]
    facts = "{outside: {choices: [yes, no], default: no}}"
    office.adopt(resolution(BASE, whole, *others, facts=facts))
    accounts = [account("A", **FROM), account("B", **FROM, outside="yes")]
    bill_four_months(office, accounts, {"MA": [1, 8, 12, 30], "MB": [9, 20, 30, 40]})
    made, tally = draft(fill(HEAD + water())[0])
    assert abs(tally.revenue(NEW) - 2000) < 1
    assert charges(made, "home")["Water"].whole_volume_by == "volume billed"


def test_sewer_that_is_a_formula_among_the_water_charges_is_not_billed_twice(office):
    formula = '{name: Sewer, kind: fixed, price: "min(22 + 4.10 * usage, 75)"}'
    tax = "{name: Sewer tax, kind: percent, price: 10, tax: yes, of: Sewer}"
    office.adopt(resolution(BASE, WATER, formula, tax))
    bill_four_months(office, [account(**FROM)], {"MA": [5] * 4})
    command = "--bills-through", "2027-01-01", "--draft", "R"
    with pytest.raises(CommandError, match="Sewer rates would add its charges on top of “Sewer”"):
        office.run("rate_study", office.file(HEAD + sewer()), *command)
    made, tally = draft(fill(HEAD + sewer("replaces: Sewer,"))[0])
    assert abs(tally.revenue(NEW) - (900 + 4 * 40)) < D("0.25")
    assert charges(made, "home")["Sewer tax"].of == {"Sewer service", "Sewer use"}


@pytest.mark.parametrize("day", ["2028-01-01", "2027-07-01"])
def test_moving_a_studys_date_moves_its_base(office, clerk, day):
    """Prices double on July 1, 2027. A study of that very day starts from those of the eve."""
    doubled = BASE.replace("30", "60"), WATER.replace("2}", "4}")
    office.adopt(resolution(BASE, WATER), resolution(*doubled, effective="2027-07-01"))
    bill_four_months(office, [account(**FROM)], {"MA": [5] * 4})
    document, _ = fill(HEAD + plan("Water", percent=10) + water("plan_service: Water,"))
    document["water"]["sizes"][0]["gpm"] = "25"
    document["water"]["meters"][0]["meters"] = "0.33333"
    study = RateStudy.objects.create(name="S", inputs=document)
    url = f"/admin/planning/ratestudy/{study.pk}/study/"
    saved(submit(clerk, url, {"effective": day}))
    work()
    moved = RateStudy.objects.get().inputs
    assert moved["water"]["meters"] == document["water"]["meters"]
    assert boxes_of(clerk.get(url))["effective"] in (day, [day])
    made, tally = draft(moved)
    assert abs(rise(tally) - 10) < D("0.03")
    assert ("has rates from the same day" in cautions(made)) == (day == "2027-07-01")


def test_a_plan_on_the_day_of_an_adopted_step_raises_the_prices_before_it(office):
    office.adopt(resolution(BASE), resolution(BASE.replace("30", "60"), effective="2027-01-01"))
    text = plan("Water", percent=10).replace("{service: Water}", "{service: W, rate_revenue: 9}")
    made, _ = drafts.draft_rates(
        Study(parse_study(HEAD + text.replace("Water", "W")).document), "R"
    )
    assert charges(made, "home")["Base"].constant == 33


def test_rates_adopted_since_a_study_was_filled_stop_its_draft(office, clerk):
    office.adopt()
    bill_four_months(office, [account(**FROM)], {"MA": [5] * 4})
    study = RateStudy.objects.create(name="S", inputs=fill(HEAD + plan("Water"))[0])
    resolutions.adopt(resolutions.copy(Resolution.objects.get(), "Since", date(2026, 12, 15)))
    page = f"/admin/planning/ratestudy/{study.pk}"
    stale = "are Since, from Dec 15, 2026. Fill it from bills again."
    assert stale in clerk.get(f"{page}/change/").text
    assert stale in submit(clerk, f"{page}/draft/", {"name": "R"}).text
