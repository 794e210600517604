"""A small town's rates, for tests of meters and volumes."""

from tests.support.rates import BASE, WATER, rate_text, resolution
from tests.support.replay import replayed

SEWER = "{name: Sewer, kind: usage, price: 3, service: sewer}"
GARBAGE = "{name: Garbage, kind: fixed, price: 10, service: garbage}"


@replayed
def adopt_town(office, *resolutions):
    """By default, $30 a month and $2 a ccf for water, $3 a ccf for sewer, and $10 for garbage."""
    text = rate_text(*resolutions or [resolution(BASE, WATER, SEWER, GARBAGE)])
    services = "services: {water: Water, sewer: Sewer, garbage: Garbage}\n"
    office.step("load_rates", office.file(text + services), "--adopt")
