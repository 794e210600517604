"""From a budget to a study, a draft, its adoption, and a year of bills that recover the budget."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from hypothesis import given, settings
from hypothesis import strategies as st

from accounts.calendar import months_after
from billing.models import Bill
from planning.filling.census import Census
from planning.filling.job import filled
from planning.filling.tables import Filler
from planning.study import Study
from planning.study_file import parse_study
from planning.year import Year
from tariffs import resolutions
from tariffs.engine.facts import always
from tariffs.engine.period import Connection, Period
from tariffs.engine.pricing import price
from tariffs.engine.tariff import Tariff
from tariffs.models import Resolution
from tests.support.office import account
from tests.support.rates import BLOCKS, BY_SIZE, BY_ZONE, ROOT, TAX, WATER, resolution
from tests.support.studies import HEAD, example, headlines, study
from tests.support.utilities import monthly


def bill(office, through):
    office.bill(through, "--accept-unusual")


def billed(year):
    own = Bill.objects.issued().filter(start__year=year)
    return sum(line.amount for bill in own for line in bill.lines.all() if not line.tax)


def test_whatcoms_budget_is_recovered_to_the_cent(office):
    office.run("rate_study", ROOT / "examples/whatcom-study.yaml", "--draft", "Resolution 600")
    resolutions.adopt(Resolution.objects.get())
    usual = {"unit": "MG", "start_date": "2010-01-01", "class": "industrial"}
    office.accounts(
        account("Mill", **usual, contract_mgd=15, operating_mgd=12, fire_flow_units=30),
        account("Smelter", **usual, contract_mgd=10, operating_mgd=8),
        account("City", **usual | {"class": "ferndale"}),
    )
    office.reads(
        *monthly("MMill", "2010-01-01", *[200, 300] * 6),
        *monthly("MSmelter", "2010-01-01", *[150] * 8, *[200] * 4),
        *monthly("MCity", "2010-01-01", *[50] * 11, 75),
    )
    bill(office, "2011-01-01")
    assert billed(2010) == 4_614_000

    # The same year, counted from its bills, gives the same rates.
    typed = example("whatcom", ("contract_mgd: 25", "contract_mgd: 99"), ("5000", "1"))
    printed = office.run("rate_study", office.file(typed), "--bills-through", "1/1/2011")
    assert "Smelter" in printed and "$0.000848" in printed and "$4,614,000.00" in printed


BUDGET = """
plan:
  services: [{service: Water}]
  years: [{year: 2027}]
  increases: [{increase: 10}]
  items: [{name: All, kind: operating cost, amount: 3000}]
water:
  decimal_places: 6
  plan_service: Water
  costs: [{account: All, amount: 3000, customer: 10, capacity: 20, commodity: 70}]
  zones: [{zone: 1}, {zone: 2, fed_from: 1, pumping_cost: 90}]
"""


def test_a_study_filled_from_one_year_recovers_its_revenue_in_the_next(office):
    hydrant = "{name: Hydrant, kind: fixed, price: 10}"
    shop = f"{{class: shop, charges: [{BY_SIZE}, {WATER}, {hydrant}]}}"
    office.adopt(resolution(BY_SIZE, BLOCKS, BY_ZONE, TAX, more=[shop]))
    usual = {"start_date": "2026-01-01", "zone": 1}
    office.accounts(
        account("A", **usual),
        account("B", **usual | {"zone": 2}, cycle_months=2, cycle_date="2026-01-01"),
        account("C", **usual | {"class": "shop", "meter_size": 1}),
    )
    uses = {"A": [4] * 6 + [16] * 6, "B": [15] * 12, "C": [30] * 12}
    for name, own in uses.items():
        office.reads(*monthly(f"M{name}", "2026-01-01", *own, *own))
    bill(office, "2027-01-01")
    last_year = 12 * (30 + 30 + 60 + 10) + 2 * (84 + 120 + 360) + 5 * (36 + 60) + 180 * 0.5
    assert billed(2026) == last_year

    document, notes = filled(parse_study(HEAD + BUDGET).document, Year.ending())
    water = document["water"]
    assert (notes, document["plan"]["services"][0]["rate_revenue"]) == ([], "3258")
    assert water["other_rate_revenue"] == "120"
    assert water["use"] == [
        {"class": "home", "up_to": "10", "months": "6", "volume": "24"},
        {"class": "home", "months": "18", "volume": "276"},
        {"class": "shop", "volume": "360"},
    ]
    assert [(row["size"], row["meters"]) for row in water["meters"]] == [('5/8"', "2"), ('1"', "1")]
    assert (water["zones"][1]["accounts"], water["zones"][1]["volume"]) == ("1", "180")

    office.run(
        "rate_study", office.file(HEAD + BUDGET), "--bills-through", "2027-01-01", "--draft", "New"
    )
    resolutions.adopt(Resolution.objects.get(name="New"))
    bill(office, "2028-01-01")
    # Half a cent for each of 36 monthly service charges, and for each of about 60 lines of usage.
    assert abs(billed(2027) - Decimal(last_year) * Decimal("1.10")) < Decimal("0.50")


def test_what_a_study_does_not_price_is_pointed_out_and_its_draft_keeps_the_unit(office):
    hydrant = "{name: Hydrant, kind: fixed, price: 10}"
    office.adopt(resolution(BY_SIZE, WATER, BY_ZONE, hydrant))
    office.accounts(account(start_date="2026-01-01", zone=2))
    office.reads(*monthly("MA", "2026-01-01", *[10] * 24))
    bill(office, "2027-01-01")
    office.adopt(resolution(BY_SIZE, WATER, effective="2090-01-01"))
    budget = "water: {costs: [{account: All, amount: 1200, customer: 50, commodity: 50}]}"
    file = office.file(HEAD.replace("ccf", "kgal") + budget)
    office.run("rate_study", file, "--bills-through", "2027-01-01", "--draft", "New")
    for note in [
        "brings $60.00 a year. Give its costs under Zones, or it will be zero.",  # 120 × 0.50
        "“Hydrant” brings $120.00 a year, and Water rates does not price it.",
        "R-2090-01-01 is adopted, and will replace these rates on Jan 1, 2090.",
        "“Water” is priced per ccf, so the study's prices per kgal were converted.",
    ]:
        assert note in office.said
    resolutions.adopt(Resolution.objects.get(name="New"))
    bill(office, "2028-01-01")
    # Half a cent for each of 90 kgal, and for each of 12 lines.
    assert abs(billed(2027) - (1200 + 120)) < Decimal("0.51")
    assert {line.unit for line in Bill.objects.latest("pk").lines.filter(charge="Water")} == {"ccf"}


def test_sewer_is_counted_up_to_the_winter_average(office):
    facts = "{sewer: {label: sewer, choices: [yes, no]}}"
    sewer = "{name: Sewer service, kind: fixed, price: 5, only_when: {sewer: yes}}"
    office.adopt(resolution(BY_SIZE, WATER, sewer, facts=facts))
    old = {"start_date": "2024-12-01", "billed_through": "2026-01-01"}
    office.accounts(account("A", **old, sewer="yes"), account("Septic", **old, sewer="no"))
    for meter in ("MA", "MSeptic"):
        office.reads(*monthly(meter, "2024-12-01", *([6] * 4 + [3] + [20] * 7) * 2, 6))
    bill(office, "2027-01-01")
    text = """
sewer:
  fixed_share: 15
  sewer_fact: sewer
  costs: [{account: All, amount: 690, flow: 100}]
  users: [{class: home, capped_by: winter average, bod: 200, solids: 200}]
"""
    document, _ = filled(parse_study(HEAD + text).document, Year.ending())
    assert document["sewer"]["connections"] == [{"class": "home", "count": "1"}]
    assert document["sewer"]["users"][0]["volume"] == str(11 * 6 + 3)
    assert Study(document).result("sewer").uses[0].price == 690 * 0.85 / 69


def a_year(uses, size="", unit="", **facts):
    days = pairwise(months_after(date(2027, 1, 1), n) for n in range(13))
    facts = {name.strip("_"): always(str(value)) for name, value in facts.items()}
    return [
        Period(facts, [(Decimal(use), unit)], *dates, None, [Connection(size)], months=Fraction(1))
        for use, dates in zip(uses, days, strict=True)
    ]


def recovered(own, periods):
    """The bills' total, and their number of lines."""
    tariff = own.rates(Tariff((), {}), 1).tariff("R")
    lines = [line for period in periods for line in price(tariff, period).lines]
    return sum(line.amount for line in lines), len(lines)


def factors(parts):
    cuts = st.lists(st.integers(0, 100), min_size=parts - 1, max_size=parts - 1)
    return cuts.map(lambda own: [b - a for a, b in pairwise([0, *sorted(own), 100])])


def budgets(names):
    rows = st.lists(
        st.tuples(st.integers(10**5, 10**7), factors(len(names))), min_size=1, max_size=4
    )
    return rows.map(
        lambda own: [
            {
                "account": "A",
                "amount": str(amount),
                **dict(zip(names, map(str, shares), strict=True)),
            }
            for amount, shares in own
        ]
    )


USES = st.lists(st.integers(1, 60), min_size=12, max_size=12)
PLANT = st.tuples(st.integers(1, 20), st.integers(0, 9), st.integers(0, 10), USES)


@settings(max_examples=25)
@given(
    budgets(["treatment", "transmission", "fire"]),
    budgets(["treatment", "transmission", "fire", "treatment_volume", "transmission_volume"]),
    st.lists(PLANT, min_size=1, max_size=3),
    USES,
    st.integers(0, 2000),
)
def test_any_budget_allocated_by_function_is_recovered(capital, operating, plants, city, special):
    document = study(example("whatcom", ("effective: 2010", "effective: 2027"))).document
    customers = [{"name": "City", "class": "ferndale", "volume": str(sum(city))}]
    periods = a_year(city, class_="ferndale")
    for mgd, spare, units, uses in plants:
        facts = {"contract_mgd": mgd + spare, "operating_mgd": mgd, "fire_flow_units": units}
        facts["special_charge"] = special
        periods += a_year(uses, class_="industrial", **facts)
        cells = {"name": "Plant", "class": "industrial", "volume": sum(uses), **facts}
        customers.append({name: str(value) for name, value in cells.items()})
    tables = {"capital_costs": capital, "operating_costs": operating, "customers": customers}
    document["allocation"] |= tables
    total, _ = recovered(Study(document), periods)
    # Each price is off by half a cent at most, and there are two for each unit.
    units = (
        sum(city) + 12 + sum(12 * (2 * mgd + spare) + sum(uses) for mgd, spare, _, uses in plants)
    )
    assert abs(total - sum(int(row["amount"]) for row in capital + operating)) <= units / 100
    assert f"${total:,}" == headlines(Study(document).sections)["Revenue at these rates"]


HOME = st.tuples(
    st.sampled_from(["home", "park"]), st.sampled_from(["5/8", "1", "2"]), st.integers(1, 4), USES
)


@settings(max_examples=25)
@given(
    budgets(["customer", "capacity", "commodity"]),
    st.lists(HOME, min_size=1, max_size=5),
    st.integers(1, 20),
    st.integers(1, 28),
)
def test_any_budget_is_recovered_on_the_real_distribution_of_use(costs, homes, limit, day):
    document = study(f"""
water:
  decimal_places: 6
  classes: [{{class: home, limits_per: dwellings}}, {{class: park, seasonal: yes}}]
  blocks: [{{class: home, up_to: {limit}, ratio: 1}}, {{class: home, ratio: 1.7}}]
  seasons: [{{season: low, starts: 10/{day}, ratio: 1}}, {{season: high, starts: May 1, ratio: 2}}]
""").document
    document["water"]["costs"] = costs
    periods = [
        p for code, size, n, uses in homes for p in a_year(uses, size, class_=code, dwellings=n)
    ]
    adopted = Tariff((), {"home": "Home", "park": "Park"})
    census = Census(document, adopted, "ccf", date(2027, 1, 1))
    for period in periods:
        census.count(period, "")
    Filler(document, census, adopted, "ccf", {}).fill()
    total, lines = recovered(own := Study(document), periods)
    # Half a cent for each line and each month's service charge. Volumes are kept to 0.001 ccf.
    dearest = max(sale.price for sale in own.result("water").sales)
    slack = Decimal(lines + len(periods) + 1) / 200 + dearest / 500
    assert abs(total - sum(int(row["amount"]) for row in costs)) <= slack
