from datetime import date
from decimal import Decimal
from io import BytesIO

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from openpyxl import load_workbook

from accounts.models import Fact
from billing.models import Bill, BillLine, Entry, Hold, PeerFigures
from planning.impact import repricing
from planning.impact.report import Report, histogram
from planning.models import AccountImpact, Impact, Neighbor, TypicalCustomer
from planning.year import Year
from tariffs import resolutions
from tariffs.models import CustomerClass, Resolution
from tests.support.forms import saved, submit
from tests.support.office import account
from tests.support.pdf import pdf_text
from tests.support.rates import BASE, BLOCKS, TAX, WEST_SOUND, rate_text, resolution, water
from tests.support.replay import replayed
from tests.support.studies import bars, headlines, row, rows, work
from tests.support.utilities import adopt, bill_each, monthly, stored


def drafted(office, *charges, **settings):
    text = rate_text(resolution(*charges, effective="2028-01-01", **settings))
    office.run("load_rates", office.file(text))
    return Resolution.objects.get(adopted_at=None)


def impact(draft, **options):
    started = repricing.start(draft, **options)
    work()
    return Report(started).sections


@pytest.fixture
@replayed
def town(office):
    """At $30 and $2 a ccf, for 13 months. The first is not in the year."""
    office.adopt(resolution(BASE, water(2), TAX))
    office.accounts(*(account(name, start_date="2025-12-01") for name in "ABC"))
    for name, use in {"A": 5, "B": 10, "C": 35}.items():
        office.reads(*monthly(f"M{name}", "2025-12-01", *[use] * 13))
    office.bill("2027-01-01")


def books():
    return [
        list(model.objects.order_by("pk").values())
        for model in (Bill, BillLine, Entry, PeerFigures)
    ]


def test_revenue_and_who_is_hit_hardest(office, town):
    before, sections = books(), impact(drafted(office, BASE.replace("30", "25"), BLOCKS, TAX))
    assert books() == before
    title = "Revenue by class"
    assert row(sections, title, "Base") == [
        "$1,080.00",
        "$1,080.00",
        "$900.00",
        "-$180.00",
        "-16.67%",
    ]
    # 12 × (5 × 2 + 10 × 2 + 10 × 2 + 25 × 5)
    assert row(sections, title, "Water") == [
        "$1,200.00",
        "$1,200.00",
        "$2,100.00",
        "+$900.00",
        "+75.00%",
    ]
    assert row(sections, title, "Revenue")[:3] == ["$2,280.00", "$2,280.00", "$3,000.00"]
    assert row(sections, "Fixed against", "Home")[3:] == ["$900.00", "$2,100.00", "70.0%"]
    # With tax, 12 × 110 and 12 × 187.
    hit = ["C Customer C", "Home", "12", "$1,320.00", "$2,244.00", "+$924.00", "+70.00%"]
    assert rows(sections, "Hit hardest, in dollars") == rows(sections, "Hit hardest, in p") == [hit]
    counts = [
        bar for bar in bars(sections, "Accounts, by the change in a year's bills") if bar[1] != "0"
    ]
    assert counts == [("-20% to -10%", "1"), ("-10% to 0%", "1"), ("+70% to +80%", "1")]
    assert rows(sections, "Typical bills")[0] == ['Home: 5/8" meter, 10 ccf a month']
    assert row(sections, "Typical bills", "Bill") == ["$55.00", "$49.50", "-$5.50", "-10.00%"]


@pytest.mark.parametrize(
    ("response", "change"),
    [
        # 12 × (3 × 30 + 50 × 0.75 × 2.40), against 2,280.
        ({"use_falls": 25}, "-$120.00"),
        # Bills rise 5%, 8% and 14%, so use falls 5%, 8% and 14%: 12 × 2.40 × (50 − 5.95) − 1,200.
        ({"use_falls_per_rise": 10}, "+$68.64"),
    ],
)
def test_a_higher_price_can_lose_revenue_if_people_use_less(office, town, response, change):
    sections = impact(
        drafted(office, BASE, water("2.40"), TAX), **{k: Decimal(v) for k, v in response.items()}
    )
    found = headlines(sections)
    assert (found["Change"], found["Change if customers use less"]) == ("+$240.00", change)
    assert bool(sections[0].warnings) == change.startswith("-")


def test_unchanged_rates_give_last_years_charges_exactly(office):
    """With sewer on winter use, seasons, a sale, a meter swap, an estimate and an early read."""
    adopt(office, "windsor")
    usual = {"unit": "gal", "area": "town", "zone": 1, "class": "single-family", "sewer": "yes"}
    old = usual | {"start_date": "2019-12-01", "billed_through": "2020-08-01"}
    swap, sale = (
        {"end_date": "2021-03-10", "end_read": 95000},
        {"end_date": "2021-02-15", "end_read": 99000},
    )
    office.accounts(
        account("Home", **old),
        account(
            "Park",
            **old | {"class": "irrigation", "sewer": "no", "zone": 3},
            cycle_months=2,
            cycle_date="2020-08-01",
        ),
        account("Seller", **old, **sale),
        account("Buyer", **usual, meter="MSeller", start_date="2021-02-15", start_read=99000),
        account("Swap", **old, **swap),
        account("Swap", **old | {"start_date": "2021-03-10"}, meter="MNew", meter_size=1),
    )
    uses = [4100, 3900, 4700, 5200, 7300, 9100, 12500, 19000] * 2 + [4000] * 4
    home = monthly("MHome", "2019-12-01", *uses)
    home[12], home[15] = "MHome,2020-12-01,93000,yes", home[15].replace("03-01", "02-26")
    office.reads(
        *home[:13],
        *monthly("MPark", "2019-12-01", *uses),
        "MNew,2021-04-01,900",
        "MNew,2021-06-01,8000",
    )
    office.reads(
        *monthly("MSeller", "2019-12-01", *[7000] * 18),
        *monthly("MSwap", "2019-12-01", *[6000] * 15),
    )
    Fact.objects.create(
        name="shortage_stage", value="3", effective="2020-10-17", until="2021-01-09"
    )
    bill_each(office, "2020-09-01", 4)
    office.reads(*home[13:])
    bill_each(office, "2021-01-01", 6)
    same = resolutions.copy(Resolution.objects.get(), "Unchanged", date(2021, 6, 15))

    sections, bills = impact(same), Bill.objects.issued()
    assert [str(h) for h in Hold.objects.filter(current=True)] == []
    # The new meter was not read in May, so one bill covers two months.
    assert len(bills) == 10 + 5 + 7 + 4 + 9 and not AccountImpact.objects.exclude(problem="")
    assert BillLine.objects.filter(note__contains="note.estimate_repriced")
    for each in AccountImpact.objects.all():
        own = BillLine.objects.filter(bill__account=each.account).exclude(
            note__contains="note.estimate_repriced"
        )
        assert each.billed == each.old == each.new == sum(line.amount for line in own)
    for cells in rows(sections, "Revenue by class"):
        assert len(set(cells[1:4])) <= 1, cells
    assert "less than a year" in sections[0].warnings[0]


def test_hillsboros_typical_customers(office):
    adopt(office, "hillsboro")
    usual = {"class": "multi-family", "city_limits": "inside", "winter_average": 16}
    office.accounts(account(**usual, start_date="2019-06-01"))
    office.reads("MA,2019-07-01,16")
    office.bill("2019-07-01")
    kind = {"customer_class": CustomerClass.objects.get(code="multi-family"), "unit": "ccf"}
    kind |= {"meter_size": '5/8"', "facts": "city limits = inside"}
    TypicalCustomer.objects.create(name="Duplex", use=16, residences=2, **kind)
    TypicalCustomer.objects.create(name="Peaking", use=200, summer_use=300, **kind)
    found = rows(impact(Resolution.objects.get(name="Resolution 235-W")), "Typical bills")
    # The staff report's duplex, and its usage charge at a peak factor of 1.5.
    assert found[1:5] == [
        ["Fixed charges", "$26.32", "$29.25", "+$2.93", "+11.13%"],
        ["Usage charges", "$43.68", "$46.88", "+$3.20", "+7.33%"],
        ["Bill", "$70.00", "$76.13", "+$6.13", "+8.76%"],
        ["Each of 2 residences", "$35.00", "$38.07", "+$3.07"],
    ]
    assert found[7][:3] == ["Usage charges", "$682.50", "$758.00"]


def test_a_bill_that_cannot_be_priced_is_left_out_of_both_sides(office, town):
    units = "{name: Base, kind: fixed, per: homes, price: 30}"
    draft = drafted(office, units, water(2), TAX, facts="{homes: {label: homes}}")
    for name, homes in {"A": "1", "B": "2"}.items():
        stored(name).facts.create(name="homes", value=homes, effective="2028-01-01")
    sections = impact(draft)
    assert sections[0].warnings[0].startswith("12 bills could not be priced")
    assert row(sections, "Revenue by class", "Base")[:3] == ["$720.00", "$720.00", "$1,080.00"]
    ((who, why),) = rows(sections, "Bills left out")
    assert who == "C Customer C" and "depends on homes" in why


@pytest.mark.postgresql
def test_a_canceled_bill_counts_once_and_a_job_done_twice_adds_nothing(office, town, clerk):
    last = Bill.objects.filter(account__number="A").latest("end")
    saved(submit(clerk, f"/admin/billing/bill/{last.pk}/cancel/", {"reason": "Reprint"}))
    started = repricing.start(drafted(office, BASE, water(2), TAX))
    with CaptureQueriesContext(connection) as queries:
        repricing.reprice(started.batches.get())
    repricing.reprice(started.batches.get())
    assert [each.new for each in started.accounts.order_by("pk")] == [12 * 44, 12 * 55, 12 * 110]
    assert len(queries) < 20


@pytest.mark.parametrize(
    ("through", "after"),
    [("2025-02-28", "2024-02-29"), ("2024-02-29", "2023-02-28"), ("2026-07-01", "2025-07-01")],
)
def test_a_year_has_twelve_month_ends(through, after):
    assert str(Year(date.fromisoformat(through)).after) == after


def test_the_histogram_is_not_stretched_by_an_outlier():
    found = [(bar.label, bar.parts[0]) for bar in histogram([0.03] * 150 + [0.034] * 49 + [9]).bars]
    assert found[0] == ("+3% to +3.1%", 150) and found[-1] == ("+3.5% or more", 1)


def test_on_the_page_with_neighbors_and_files(office, town, clerk):
    draft = drafted(office, BASE, water(3), TAX)
    url, neighbors = (
        f"/admin/tariffs/resolution/{draft.pk}/impact/",
        "/admin/planning/neighbor/add/",
    )
    owrs = """
        metadata: {effective_date: 2016-01-01, utility_name: Next, bill_frequency: bimonthly}
        rate_structure:
          RESIDENTIAL_SINGLE: {service_charge: 50, commodity_charge: 4*usage_ccf, bill: service_charge+commodity_charge}
    """  # noqa: E501
    assert "Choose the file" in submit(clerk, neighbors, {"name": "None"}).text
    with WEST_SOUND.open() as file:
        assert (
            "no rates for the class"
            in submit(clerk, neighbors, {"name": "W", "class_code": "x", "file": file}).text
        )
    with office.file(owrs).open() as file:
        saved(submit(clerk, neighbors, {"name": "Next door", "file": file}))
    Neighbor.objects.create(name="Odd", rates=rate_text(resolution(BASE)), class_code="shop")

    assert "No bills were issued" in submit(clerk, url, {"through": "2020-01-01"}).text
    assert "0 of 3 accounts" in saved(submit(clerk, url)).text
    work()
    page = clerk.get(url)
    sections = page.context["report"].sections
    assert bars(sections, "Beside our neighbors") == [
        ("Our old rates", "$55.00"),
        ("Next door", "$65.00"),  # 50 / 2 + 10 × 4
        ("Our new rates", "$66.00"),
    ]
    assert sections[1].warnings[0].startswith("Odd: There are no rates")
    CustomerClass.objects.create(code="new", name="New")
    assert "have changed since" not in clerk.get(url).text

    pdf = pdf_text(clerk.get(url, {"as": "pdf"}).content)
    assert "+$600.00" in pdf and "Customer C" in page.text and "Customer C" not in pdf
    assert load_workbook(BytesIO(clerk.get(url, {"as": "xlsx"}).content)).sheetnames[0] == "Revenue"
    every = load_workbook(BytesIO(clerk.get(url, {"as": "accounts"}).getvalue())).active
    assert [cell.value for cell in every[2]][:8] == [
        "A",
        "Customer A",
        "home",
        12,
        528,
        528,
        594,
        66,
    ]

    draft.schedules.get().charges.get(name="Water").rates.update(price="4")
    assert "have changed since" in clerk.get(url).text
    saved(clerk.post(f"/admin/tariffs/resolution/{draft.pk}/delete/", {"post": "yes"}, follow=True))
    assert not Impact.objects.exists()


def test_a_charge_whose_wording_changed_keeps_its_row(office, town):
    sections = impact(drafted(office, BASE.replace("Base", "Service charge"), BLOCKS, TAX))
    # 3 accounts × 12 × 30
    assert row(sections, "Revenue by class", "Service charge")[:3] == ["$1,080.00"] * 3
    assert "Base" not in [cells[0] for cells in rows(sections, "Revenue by class")]
    assert row(sections, "Home", "Service charge") == ["$30.00", "$30.00"]
    assert row(sections, "Home", "Over 10 ccf") == ["$2.00", "$5.00", "+$3.00", "+150.00%"]
