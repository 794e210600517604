"""Form fields for a case to price."""

from collections.abc import Iterable, Mapping
from typing import Any

from django import forms
from django.utils.translation import gettext

from basics.fields import Typed
from basics.figures import capitalized
from tariffs.engine.facts import (
    FEE_FACTS,
    METER_SIZE,
    NEW_ACCOUNT,
    SEASON,
    USAGE_MONTH,
    ZONE,
    comparable,
    condition,
)
from tariffs.engine.rates import Charge, Resolution, Schedule
from tariffs.engine.sizes import parse_size
from tariffs.engine.tariff import Tariff


class Day(forms.DateField):
    widget = forms.DateInput({"type": "date", "min": "1900-01-01", "max": "2199-12-31"}, "%Y-%m-%d")

    def validate(self, value: Any) -> None:
        super().validate(value)
        if value and not 1900 <= value.year < 2200:
            raise forms.ValidationError(gettext("Check the year."))


def choices_of(name: str, resolution: Resolution, tariff: Tariff) -> Mapping[str, str]:
    """The values that a fact can have, with their names. Empty if it is open."""
    if name == ZONE:
        return tariff.zones
    values: Iterable[str] = resolution.facts[name].choices if name in resolution.facts else ()
    if name == SEASON:
        values = (season.name for season in resolution.seasons)
    elif name in FEE_FACTS or name == NEW_ACCOUNT:
        values = ("yes", "no")
    return {value: value for value in values}


def parse_fact(name: str, text: str) -> str:
    if name == METER_SIZE:
        return " + ".join(parse_size(size.strip()) for size in condition(text).split("+"))
    return condition(text)


def fact_field(
    name: str, resolution: Resolution, tariff: Tariff, charges: Iterable[Charge], fallback: str = ""
) -> forms.Field:
    """A box for one fact of a case. Left empty, it is `fallback`."""
    rates = [rate for charge in charges if name in charge.conditions for rate in charge.rates]
    choices = dict(choices_of(name, resolution, tariff))
    if not choices and name != METER_SIZE and all(name in rate.when for rate in rates):
        named = {comparable(name, rate.when[name]): rate.when[name] for rate in rates}
        choices = {value: value for value in named.values()}
    label = capitalized(resolution.label(name))
    if choices:
        options = [("", choices.get(fallback, fallback)), *choices.items()]
        return forms.ChoiceField(label=label, choices=options, required=False)
    widget = forms.TextInput({"placeholder": fallback})
    return Typed(lambda text: parse_fact(name, text), label=label, required=False, widget=widget)


def facts_to_ask(schedules: Iterable[Schedule], resolution: Resolution) -> list[str]:
    """Those that the schedules use and the dates don't give, with the meter's size first."""
    names = set[str]()
    for schedule in schedules:
        used = schedule.facts.union(*(charge.conditions for charge in schedule.charges))
        names |= used - schedule.values.keys()
    names -= {USAGE_MONTH, *([SEASON] if resolution.seasons else [])}
    return sorted(names, key=lambda name: (name != METER_SIZE, name))
