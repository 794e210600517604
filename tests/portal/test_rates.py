import re

import pytest

from tariffs.models import CustomerClass, Resolution
from tests.support.forms import boxes_of
from tests.support.office import on
from tests.support.portal import words
from tests.support.rates import BLOCKS, BY_SIZE, BY_ZONE, rate_text, resolution, water
from tests.support.replay import replayed
from tests.support.utilities import adopt

CASE = "/rates/calculator/?class=home&start=2026-06-01&usage=14&fact_meter_size=1%22"


@replayed
def load_four_years(office):
    office.adopt(
        resolution(BY_SIZE, water("1.11")),
        resolution(BY_SIZE, BLOCKS, BY_ZONE, effective="2026-01-01"),
        resolution(BY_SIZE, water("4.44"), effective="2027-01-01"),
    )
    draft = resolution(BY_SIZE, water("9.99"), effective="2028-01-01")
    office.run("load_rates", office.file(rate_text(draft)))


@pytest.fixture
def rates(office):
    load_four_years(office)
    with on("2026-06-01"):
        yield


@pytest.mark.usefixtures("rates")
def test_anyone_sees_current_and_coming_rates_but_no_draft(client):
    text = words(client.get("/rates/"))
    assert re.search(r"Current From Jan 1, 2026 .* Over 10 ccf \$5.00 .* Coming .* \$4.44", text)
    assert "$1.11" not in text and "$9.99" not in text
    old, draft = (Resolution.objects.get(name=f"R-{year}-01-01").pk for year in (2020, 2028))
    assert "$1.11" in words(client.get(f"/rates/{old}/"))
    assert client.get(f"/rates/{draft}/").status_code == 404


@pytest.mark.usefixtures("rates")
def test_the_calculator_prices_today_and_at_the_coming_rates(client):
    text = words(client.get(f"{CASE}&fact_zone=2"))
    assert "$107.00 Jun 1 to Jul 1, 2026" in text  # 60 + 10 × 2 + 4 × 5 + 14 × 0.50
    assert "coming on Jan 1, 2027, it would be $122.16." in text  # 60 + 14 × 4.44


@pytest.mark.usefixtures("rates")
@pytest.mark.parametrize(
    ("more", "said"),
    [
        ("", "Pump zone This bill depends on it."),
        ("&fact_zone=2&usage=-1", "Enter a number"),
        ("&fact_zone=2&start=9999-12-31", "Check the year."),
        ("&fact_zone=2&start=1999-01-01", "The rates don't cover this case."),
    ],
)
def test_the_calculator_says_what_is_wrong(client, more, said):
    assert said in words(client.get(CASE + more))


def test_with_no_rates_the_pages_say_so(db, client):
    for url in "/rates/", "/rates/calculator/":
        assert "No rates are in force yet." in words(client.get(url))


@pytest.mark.parametrize("name", ["west-sound", "truckee-donner", "windsor", "whatcom-pud"])
def test_every_class_of_a_real_tariff_can_be_worked_out(office, client, name):
    adopt(office, name)
    for code in CustomerClass.objects.values_list("code", flat=True):
        form = client.get("/rates/calculator/", {"class": code})
        typed = {box: values[0] for box, values in boxes_of(form).items()} | {"class": code}
        for box, field in form.context["form"].fields.items():
            choices = [value for value, _ in getattr(field, "choices", []) if value]
            typed[box] = typed[box] or (choices[0] if choices else "1")
        assert client.get("/rates/calculator/", typed).context.get("priced"), typed
