"""Amounts are from sections 5 to 9 of Hillsboro's Resolution 235-W."""

from datetime import date

import pytest

from tariffs.engine.errors import RateError
from tariffs.engine.fees import price_fee
from tariffs.formats import read_tariff
from tests.support.rates import ROOT

HILLSBORO = read_tariff(ROOT / "examples/hillsboro.yaml")
REVIEW, APPLICATION = "Plan review and permit", "Application for service outside the city"


@pytest.mark.parametrize(
    ("name", "facts", "amount"),
    [
        ("Meter tampering", {}, "100.00"),
        ("Hydrant wrench", {"cost": "41.25"}, "45.38"),  # 41.25 + 4.125
        ("Connection service", {"city_limits": "outside"}, "35.00"),
        (APPLICATION, {"meter_size": "1"}, "250.00"),
        (APPLICATION, {"meter_size": "1.5"}, "500.00"),
        (REVIEW, {"cost": "9999"}, "750.00"),
        (REVIEW, {"cost": "12000"}, "750.00"),
        (REVIEW, {"cost": "49999"}, "2499.95"),
        (REVIEW, {"cost": "50000"}, "2550.00"),
        (REVIEW, {"cost": "100000"}, "4000.00"),
        (REVIEW, {"cost": "250000"}, "10000.00"),
        (REVIEW, {"cost": "400000"}, "14000.00"),
    ],
)
def test_each_way_of_pricing_a_fee(name, facts, amount):
    assert str(price_fee(HILLSBORO, name, date(2020, 6, 1), facts).amount) == amount


def test_a_fee_has_no_price_before_its_resolution():
    with pytest.raises(RateError, match="No fee named “Meter tampering” is in force on 2019-12-31"):
        price_fee(HILLSBORO, "Meter tampering", date(2019, 12, 31), {})
