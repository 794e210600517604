"""The facts that ordinances commonly turn on, and names for those that staff word themselves."""

from collections.abc import Mapping
from itertools import count

from django.utils.text import slugify

from tabular.cells import column_name
from tariffs.engine.definitions import FactDefinition
from tariffs.engine.facts import LABELS, NEW_ACCOUNT, SERVICES
from tariffs.engine.validation import can_name_fact

CARTS = "carts"
DWELLINGS = "dwelling_units"
CITY_LIMITS = "city_limits"
TAX_EXEMPT = "tax_exempt"
LEAK_AVERAGE = "leak_average"
WINTER_AVERAGE = "winter_average"
_YES_OR_NO = ("yes", "no")


def define_mark(label: str) -> FactDefinition:
    """A fact that is true of only the accounts that staff mark."""
    return FactDefinition(label, "no", _YES_OR_NO)


def is_mark(fact: FactDefinition) -> bool:
    return set(fact.choices) == set(_YES_OR_NO)


# A draft gains each of these when a charge first uses it.
COMMON = {
    CARTS: FactDefinition("carts", "1"),
    DWELLINGS: FactDefinition("dwellings", "1"),
    CITY_LIMITS: FactDefinition("city limits", "inside", ("inside", "outside")),
    TAX_EXEMPT: define_mark("tax exempt"),
    LEAK_AVERAGE: FactDefinition("usual use"),
}


def name_fact(label: str, facts: Mapping[str, FactDefinition]) -> str:
    """The name of the fact with this label, or else a name that is free for it."""
    words = column_name(slugify(label.replace("/", " ")))[:50].strip("_")
    for name, fact in facts.items():
        if name == words or fact.label.casefold() == label.casefold():
            return name
    is_free = can_name_fact(words) and words not in {*LABELS, NEW_ACCOUNT, SERVICES}
    stem = words if is_free else f"own_{words}".strip("_")
    names = (stem if number == 1 else f"{stem}_{number}" for number in count(1))
    return next(name for name in names if name not in facts)
