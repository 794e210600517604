"""Units of water."""

import re
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

GALLONS_PER_CCF = Decimal("748.052")
UNITS = {
    "gal": "gallons",
    "kgal": "thousand gallons",
    "MG": "million gallons",
    "cf": "cubic feet",
    "ccf": "hundred cubic feet",
    "af": "acre-feet",
    "m3": "cubic meters",
}
_GALLONS = {
    "gal": Fraction(1),
    "kgal": Fraction(1000),
    "MG": Fraction(1_000_000),
    "af": Fraction(325_851),
    "m3": 1 / Fraction("0.003785411784"),
}
_CCF = {"ccf": Fraction(1), "cf": Fraction(1, 100)}
_SPELLINGS = {
    "gal": "gals gallon gallons usgal usgallons",
    "kgal": "kgals kgallons kilogallon kilogallons thousandgal thousandgallons 1000gal 1000gals "
    "1000gallons",
    "MG": "milliongallons",
    "cf": "cuft ft3 cubicfoot cubicfeet",
    "ccf": "hcf 100cf 100cuft 100cubicfeet hundredcubicfeet",
    "af": "acft acrefoot acrefeet",
    "m3": "m³ cubicmeter cubicmeters cubicmetre cubicmetres kl kiloliter kiloliters kilolitre "
    "kilolitres",
}
_NAMES = {
    name: unit for unit, names in _SPELLINGS.items() for name in [unit.lower(), *names.split()]
}


@lru_cache(maxsize=64)
def parse_unit(text: str) -> str:
    try:
        return _NAMES[re.sub(r"[\s_.,-]", "", text.lower())]
    except KeyError:
        raise ValueError(f"is not one of the units {', '.join(UNITS)}") from None


@lru_cache(maxsize=256)
def ratio(source: str, target: str, gallons_per_ccf: Decimal = GALLONS_PER_CCF) -> Fraction:
    """How many of `target` make one of `source`."""

    def gallons(unit: str) -> Fraction:
        return _GALLONS[unit] if unit in _GALLONS else _CCF[unit] * Fraction(gallons_per_ccf)

    return gallons(source) / gallons(target)
