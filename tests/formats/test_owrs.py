import pytest

from tariffs.engine.errors import RateError
from tariffs.formats import read_tariff
from tests.support.periods import amounts

OWRS = """\
metadata:
  effective_date: 03/01/2016
  utility_name: Example City
  bill_frequency: Bi-Monthly
rate_structure:
  HOME:
    service_charge:
      depends_on: meter_size
      values:
        5/8": 14.65
        1|1/2": 30
    tier_starts: [0, 15, 41]
    tier_prices: [2, 4, 6]
    commodity_charge: Tiered
    bill: commodity_charge + service_charge
  SHOP:
    tier_starts:
      depends_on: meter_size
      values: {5/8": [0, 11], 2": [0, 101]}
    tier_prices:
      depends_on: water_type
      values: {POTABLE: [4, 10], RECYCLED: [3, 3]}
    commodity_charge: Tiered
    bill: commodity_charge
  FARM:
    flat_rate: 1.5
    commodity_charge: flat_rate*usage_ccf
    bill: commodity_charge
  PARK:
    commodity_charge: Budget
    bill: commodity_charge
"""


@pytest.fixture
def rates(tmp_path):
    (tmp_path / "city.owrs").write_text(OWRS)
    return read_tariff(tmp_path / "city.owrs")


def test_a_tier_start_is_the_first_unit_at_its_price(rates):
    assert amounts(rates, "14", sizes=["5/8"]) == ["28.00", "14.65"]
    # 14 × 2, 26 × 4, 1 × 6
    assert amounts(rates, "41", sizes=["1.5"]) == ["28.00", "104.00", "6.00", "30.00"]


def test_rates_are_stated_for_the_files_own_period(rates):
    assert amounts(rates, "8", sizes=["1.5"], months=1) == ["14.00", "4.00", "15.00"]


def test_starts_and_prices_may_depend_on_different_facts(rates):
    shop = {"class": "shop", "water_type": "potable"}
    assert amounts(rates, "12", sizes=["5/8"], facts=shop) == ["40.00", "20.00"]
    assert amounts(rates, "12", sizes=["2"], facts=shop) == ["48.00"]


def test_a_uniform_price(rates):
    assert amounts(rates, "10", facts={"class": "FARM"}) == ["15.00"]


def test_a_class_that_is_beyond_curbstop_says_so(rates):
    with pytest.raises(RateError, match=r"Class PARK can't be priced: line 30: .*budgets"):
        amounts(rates, "10", facts={"class": "PARK"})
