"""The calculator's questions: what a customer can say of a bill, in a customer's words."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

from django import forms
from django.utils.dates import MONTHS
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from accounts.facts import layered
from basics.figures import capitalized, rounded
from billing.wording.translation import translated
from portal.fields import Quantity
from tariffs.engine.definitions import Method
from tariffs.engine.examples import period_of
from tariffs.engine.facts import (
    ANY,
    METER_SIZE,
    NEW_ACCOUNT,
    SERVICES,
    USAGE,
    ZONE,
    Timeline,
    comparable,
)
from tariffs.engine.itemizing import name_service
from tariffs.engine.period import Period
from tariffs.engine.rates import NO_LINE, Charge, Example, Kind, Resolution
from tariffs.engine.sizes import canonical_size, inches
from tariffs.engine.tariff import Step, Tariff
from tariffs.engine.units import UNITS, ratio
from tariffs.engine.volume_rules import Meters, NewAccounts
from tariffs.forms import Day, fact_field, facts_to_ask

_YES_OR_NO = {"yes": "yes", "no": "no"}


class CaseForm(forms.Form):
    services = forms.MultipleChoiceField(
        label=_("Which services do you have?"), widget=forms.CheckboxSelectMultiple, required=False
    )
    usage = Quantity()
    deducted = Quantity(
        label=_("How much of it went through a deduct meter?"),
        help_text=_("That water pays no sewer charge. Leave this empty if you have no such meter."),
        required=False,
    )
    start = Day(label=_("First day of the billing period"))

    def __init__(
        self,
        data: Any,
        tariff: Tariff,
        steps: Sequence[Step],
        declared: Mapping[str, Timeline],
        *,
        has_deduct_meters: bool,
    ) -> None:
        """The first step gives the unit. `declared` are the facts about the whole utility."""
        super().__init__(data and data.copy())
        self._tariff, self._declared, self._resolution = tariff, declared, steps[0].resolution
        # No one asks what a leak would cost: its rate is for staff to grant.
        schedules = [
            replace(s, charges=tuple(c for c in s.charges if c.kind != Kind.LEAK))
            for s in (step.schedule for step in steps)
        ]
        self._charges = [charge for schedule in schedules for charge in schedule.charges]
        self._ask_services()
        self._ask_usage(has_deduct_meters)
        for step, schedule in zip(steps, schedules, strict=True):
            for name in facts_to_ask([schedule], step.resolution):
                if name not in (SERVICES, NEW_ACCOUNT) and f"fact_{name}" not in self.fields:
                    self.fields[f"fact_{name}"] = self._ask_fact(name, step.resolution)
        self._ask_if_new()

    def _ask_services(self) -> None:
        billing = (c for c in self._charges if not (c.tax or c.kind in NO_LINE))
        codes = list(dict.fromkeys(charge.service for charge in billing))
        if len(codes) < 2:
            del self.fields["services"]
            return
        field: Any = self.fields["services"]
        field.choices = [(code, translated(name_service(self._tariff, code))) for code in codes]
        field.initial = codes
        if self.is_bound and "services" not in self.data:
            self.data.setlist("services", codes)  # type: ignore[attr-defined]

    def _ask_usage(self, has_deduct_meters: bool) -> None:
        unit = translated(UNITS[self._resolution.unit])
        self.fields["usage"].label = gettext("Water used, in %(unit)s") % {"unit": unit}
        on_water = [charge for charge in self._charges if _is_on_water(charge)]
        if not on_water:
            del self.fields["usage"]
        elif self.is_bound and "services" in self.fields:
            chosen = self["services"].data
            self.fields["usage"].required = any(charge.service in chosen for charge in on_water)
        if not (has_deduct_meters and any(map(_is_on_sewer_meters, on_water))):
            del self.fields["deducted"]

    def _ask_fact(self, name: str, resolution: Resolution) -> forms.Field:
        label, default = translated(resolution.label(name)), resolution.defaults.get(name)
        field: forms.Field
        if name == METER_SIZE:
            field = forms.ChoiceField(choices=_list_sizes(self._charges))
        elif self._is_number(name, resolution):
            field = Quantity()
        elif choices := self._list_choices(name, resolution):
            field = forms.ChoiceField(choices=[("", ""), *choices.items()])
        else:
            field = fact_field(name, resolution, self._tariff, self._charges)
        field.label, field.required, field.initial = capitalized(label), False, default
        if name in self._declared:
            field.initial = None
            field.help_text = gettext("Leave this empty for what is in effect on those dates.")
        elif default and isinstance(field, forms.ChoiceField):
            offered: Any = field.choices
            field.choices = [each for each in offered if each[0]]
        self._word(field, name, resolution)
        return field

    def _is_number(self, name: str, resolution: Resolution) -> bool:
        is_worked_out = name in resolution.facts and resolution.facts[name].rule is not None
        return is_worked_out or any(name in charge.quantities for charge in self._charges)

    def _list_choices(self, name: str, resolution: Resolution) -> dict[str, str]:
        field = fact_field(name, resolution, self._tariff, self._charges)
        choices = {value: text for value, text in getattr(field, "choices", ()) if value}
        wanted = {comparable(name, c.only_when.get(name, ANY)) for c in self._charges} - {ANY}
        if not choices and wanted and wanted <= _YES_OR_NO.keys():
            choices = _YES_OR_NO
        return {value: _name_choice(name, value, text) for value, text in choices.items()}

    def _word(self, field: forms.Field, name: str, resolution: Resolution) -> None:
        """Makes a question of a fact's label, where the rates show what kind of thing it is."""
        label = translated(resolution.label(name))
        answers = {comparable(name, value) for value, _text in getattr(field, "choices", ())} - {""}
        rule = resolution.facts[name].rule if name in resolution.facts else None
        if answers == {"inside", "outside"} and name.endswith("limits"):
            field.label = gettext("Are you inside or outside the limits?")
        elif name == "carts":
            field.label = gettext("How many carts do you have?")
        elif rule and rule.method == Method.AVERAGE:
            unit = translated(UNITS[rule.unit or resolution.unit])
            field.label = capitalized(
                gettext("%(fact)s, in %(unit)s") % {"fact": label, "unit": unit}
            )
            words = {"first": MONTHS[rule.first_month], "last": MONTHS[rule.last_month]}
            told = [gettext("Your bill gives it. It is from %(first)s to %(last)s.") % words]
            if name in self._list_averages():
                told.append(gettext("Left empty, it is taken to be the water used."))
            field.help_text = " ".join(told)

    def _ask_if_new(self) -> None:
        rules = (charge.volume for charge in self._charges if charge.volume)
        has_rule = any(r.average and r.new_accounts != NewAccounts.CLASS_AVERAGE for r in rules)
        if has_rule or any(NEW_ACCOUNT in (*c.only_when, *c.conditions) for c in self._charges):
            self.fields[f"fact_{NEW_ACCOUNT}"] = forms.ChoiceField(
                label=gettext("Is your account too new to have an average of its own?"),
                choices=[(answer, translated(answer)) for answer in ("no", "yes")],
                required=False,
            )

    def _list_averages(self) -> set[str]:
        """Gives the facts that a charge bills in place of the use."""
        return {charge.volume.average for charge in self._charges if charge.volume} - {""}

    def clean(self) -> None:
        usage, deducted = self.cleaned_data.get("usage"), self.cleaned_data.get("deducted")
        if usage is not None and deducted and deducted > usage:
            self.add_error("deducted", gettext("It can't be more than the water used."))

    def make_period(self, code: str) -> Period:
        """What the utility has declared holds on its dates, unless the visitor says otherwise."""
        given = {n: value for n, value in self.cleaned_data.items() if value not in (None, "")}
        facts = {n.removeprefix("fact_"): str(v) for n, v in given.items() if n.startswith("fact_")}
        usage = given.get("usage")
        if chosen := given.get("services"):
            facts[SERVICES] = " ".join(chosen)
        if usage is not None and facts.get(NEW_ACCOUNT) != "yes":
            facts = {name: self._as_average(name, usage) for name in self._list_averages()} | facts
        size = facts.pop(METER_SIZE, "")
        case = Example(code, Decimal(), usage, given["start"], meter_size=size, facts=facts)
        if usage is not None and given.get("deducted"):
            case = replace(case, sewer_usage=usage - given["deducted"])
        period = period_of(case, self._resolution)
        return replace(period, facts=layered(self._declared, period.facts))

    def _as_average(self, name: str, usage: Decimal) -> str:
        resolution = self._resolution
        if name in resolution.facts and (rule := resolution.facts[name].rule):
            times = ratio(resolution.unit, rule.unit or resolution.unit, resolution.gallons_per_ccf)
            usage = rounded(Fraction(usage) * times * rule.for_months / resolution.months, 6)
        return f"{usage:f}"


def _is_on_water(charge: Charge) -> bool:
    return charge.kind in (Kind.USAGE, Kind.THRESHOLD) or USAGE in charge.quantities


def _is_on_sewer_meters(charge: Charge) -> bool:
    is_average = charge.volume and charge.volume.average and not charge.volume.lesser
    return charge.meters == Meters.SEWER and not is_average


def _list_sizes(charges: Sequence[Charge]) -> list[tuple[str, str]]:
    sizes = {canonical_size(rate.when.get(METER_SIZE, "")) for c in charges for rate in c.rates}
    ordered = sorted(sizes - {""}, key=lambda size: (inches(size) or 1000, size))
    return [(size, size.replace("_", " ")) for size in ordered]


def _name_choice(fact: str, value: str, text: str) -> str:
    """A bill names a pump zone by its code."""
    if fact == ZONE and value != text:
        return f"{value}, {translated(text)}"
    return translated(text.replace("_", " "))
