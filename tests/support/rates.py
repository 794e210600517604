"""Rates with round figures, so that each test can show its arithmetic."""

from pathlib import Path

from tariffs.formats import parse_tariff

ROOT = Path(__file__).resolve().parents[2]
WEST_SOUND = ROOT / "examples/west-sound.yaml"
FALLS, COUNTY = ROOT / "examples/example-falls.yaml", ROOT / "examples/example-county.yaml"
TOWN_FILES = [FALLS, COUNTY, *sorted((ROOT / "examples/towns").glob("*.yaml"))]
RATE_FILES = sorted(
    path
    for path in (ROOT / "examples").glob("*.yaml")
    if "-study" not in path.stem and path not in TOWN_FILES
)

BASE = "{name: Base, kind: fixed, price: 30}"
WATER = "{name: Water, kind: usage, price: 2}"
BLOCKS = "{name: Water, kind: usage, blocks: [{up_to: 10, price: 2}, {price: 5}]}"
BY_SIZE = """{name: Base, kind: fixed, per: meter,
    rates: [{meter_size: 5/8, price: 30}, {meter_size: 1, price: 60}]}"""
BY_ZONE = "{name: Pumping, kind: usage, rates: [{zone: 1, price: 0}, {zone: 2, price: 0.50}]}"
TAX = "{name: Tax, kind: percent, price: 10, tax: yes}"


def water(price):
    return f"{{name: Water, kind: usage, price: {price}}}"


def resolution(*charges, effective="2020-01-01", of_class="home", more=(), **settings):
    settings = {"name": f"R-{effective}", "effective": effective, "unit": "ccf", **settings}
    fields = ", ".join(f"{key}: {value}" for key, value in settings.items())
    schedules = ", ".join([f"{{class: {of_class}, charges: [{', '.join(charges)}]}}", *more])
    return f"{{{fields},\n  schedules: [{schedules}]}}"


def rate_text(*resolutions):
    return (
        "curbstop: 1\nclasses: {home: Home, shop: Shop}\nzones: {1: Low, 2: High, 3: Peak}\n"
        f"resolutions: [{', '.join(resolutions)}]\n"
    )


def tariff(*resolutions):
    return parse_tariff(rate_text(*resolutions))
