"""A box for each setting of a charge. The full form has them all, and a sentence asks for some."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, fields, replace
from decimal import Decimal
from typing import Any

from django import forms
from django.utils.safestring import SafeString, mark_safe

from basics.fields import Typed, TypedNumber
from office.rates.setting import PRICE_UNITS, Choices, Setting
from tabular import values
from tariffs.catalog import picked
from tariffs.drafting import find_minimum
from tariffs.engine.charge_validation import KINDS_BY_TIMING, SETTINGS_BY_KIND
from tariffs.engine.formula import amount_text, parse_amount
from tariffs.engine.rates import (
    PER_DAY,
    PER_METER,
    WATER,
    Charge,
    Event,
    Kind,
    Rate,
    Reach,
    Timing,
)
from tariffs.engine.volume_rules import Meters, NewAccounts, VolumeRule

# What each box holds, by its name.
Values = dict[str, Any]
# In the box `beyond`: whichever minimum the charge's service has.
OWN_MINIMUM = ";own"
_VOLUME = tuple(field.name for field in fields(VolumeRule))
_AS_STORED = ("name", "service", "per", "limits_per", "from_block", "source", "tax", "illustrative")
_KINDS = {
    **SETTINGS_BY_KIND,
    **{name: {Kind.USAGE} for name in _VOLUME},
    "meters": SETTINGS_BY_KIND["volume"],
    "timing": KINDS_BY_TIMING[Timing.IN_FULL] | KINDS_BY_TIMING[Timing.IN_ADVANCE],
    "follows": {Kind.FOLLOWS},
}


def list_kinds(box: str) -> set[Kind]:
    """The kinds of charge that have a setting."""
    return set(_KINDS.get(box, Kind))


def parse_percent(text: str) -> Decimal:
    return values.amount(text.removesuffix("%"))


def _parse_share(text: str) -> Decimal:
    if not 1 <= (percent := parse_percent(text)) <= 100:
        raise ValueError("is not a likely share. For nine tenths, type 90")
    return percent


def make_menu(label: str, choices: Iterable[tuple[Any, str]] = (), **options: Any) -> Any:
    return forms.ChoiceField(label=label, choices=list(choices), **{"required": False, **options})


def offer(field: Any, choices: Choices) -> None:
    field.choices = choices


class _Selects(forms.SelectMultiple):
    """A menu for each value that is chosen, and one more."""

    def __init__(self, nothing: str) -> None:
        super().__init__()
        self._nothing = nothing

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> SafeString:
        chosen: list[str] = [*(value or ()), ""]
        first, *others = chosen
        menus = [forms.Select(attrs, [("", self._nothing), *self.choices]).render(name, first)]
        further = forms.Select({"aria-label": "And"}, [("", "And only…"), *self.choices])
        return mark_safe("".join([*menus, *(further.render(name, v) for v in others)]))

    def value_from_datadict(self, data: Any, files: Any, name: str) -> list[str]:
        return [value for value in data.getlist(name) if value]


class ChargeBoxes(forms.Form):
    """Braces in a label are filled from `Setting.words`."""

    name = forms.CharField(label="Name on the bill", max_length=100)
    service = make_menu("Service")
    per = make_menu("Charged for")
    unit = make_menu("Prices are per", PRICE_UNITS.items())
    above = Typed(parse_amount, label="Applies above", required=False)
    of_services = forms.MultipleChoiceField(
        label="Taken of the services", required=False, widget=forms.CheckboxSelectMultiple
    )
    follows = make_menu("Follows the price of")
    follows_when = forms.MultipleChoiceField(
        label="Taking its price for", required=False, widget=_Selects("The same accounts")
    )
    events = forms.MultipleChoiceField(
        label="Posts by itself on a",
        choices=[(event.value, event.value) for event in Event],
        required=False,
        widget=forms.CheckboxSelectMultiple,
    )
    only_when = forms.MultipleChoiceField(
        label="It applies to", required=False, widget=_Selects("All accounts")
    )
    timing = make_menu(
        "It is billed",
        [
            (Timing.PRORATED.value, "By the day, for part of a period"),
            (Timing.IN_FULL.value, "In full, for any part of a period"),
            (Timing.IN_ADVANCE.value, "In advance, for the period to come"),
        ],
    )
    beyond = make_menu("It is charged on")
    whole_volume_by = make_menu(
        "A block's price is for",
        [
            ("", "The water within that block"),
            (Reach.VOLUME_BILLED.value, "The whole volume, once the volume billed reaches it"),
            (Reach.WATER_USED.value, "The whole volume, once the water used reaches it"),
        ],
    )
    limits_per = make_menu("Limits are multiplied by")
    meters = make_menu(
        "Its meters are",
        [
            ("", "As usual for its service"),
            (Meters.WATER.value, "Main and water-only meters"),
            (Meters.SEWER.value, "Main and sewer-only meters, less deduct meters"),
        ],
    )
    average = make_menu("In place of the use, bill")
    lesser = forms.BooleanField(label="Bill the use when it is less than that", required=False)
    new_accounts = make_menu(
        "An account with no average yet is billed on",
        [
            (NewAccounts.CLASS_AVERAGE.value, "The average of its class"),
            (NewAccounts.OWN_USE.value, "Its own use"),
            (NewAccounts.STATED.value, "A stated volume"),
        ],
    )
    new_volume = TypedNumber(values.amount, label="That volume, in {units}", required=False)
    percent = TypedNumber(_parse_share, label="Percent of the water billed", required=False)
    at_most = TypedNumber(values.amount, label="Most {units} billed {a_period}", required=False)
    rounded = forms.BooleanField(label="Round that volume as usage is rounded", required=False)
    from_block = forms.IntegerField(
        label="Only from block number", min_value=1, max_value=99, required=False
    )
    source = forms.CharField(label="Section that sets it", max_length=200, required=False)
    tax = forms.BooleanField(label="It is a tax", required=False)
    illustrative = forms.BooleanField(label="Its figures are illustrative", required=False)

    def __init__(self, data: Any, prefix: str, setting: Setting, initial: Values) -> None:
        super().__init__(data, prefix=prefix, initial=initial)
        self.setting = setting
        for field in self.fields.values():
            field.label = str(field.label).format_map(setting.words)
        for name, options in _list_choices(setting).items():
            offer(self.fields[name], options)

    @property
    def price_unit(self) -> str:
        return PRICE_UNITS.get(self["unit"].value() or self.setting.own.unit, "")

    def clean(self) -> None:
        data = self.cleaned_data
        is_stated = data.get("new_accounts") == NewAccounts.STATED
        if is_stated and data.get("new_volume", "") is None:
            self.add_error("new_volume", "Give the volume that a new account is billed on.")
        tests = [test.partition("=")[0] for test in set(data.get("only_when", ()))]
        if len(set(tests)) < len(tests):
            self.add_error("only_when", "No account is both of these. Choose one.")


def _list_choices(setting: Setting) -> dict[str, Choices]:
    services = [(code, own.name) for code, own in setting.tariff.services.items()]
    choices: dict[str, Choices] = {
        "service": services,
        "of_services": services,
        "per": [
            ("", "The account"),
            (PER_METER, "Each meter"),
            (PER_DAY, "Each day"),
            *setting.quantities,
        ],
        "limits_per": [("", "Nothing"), *setting.quantities],
        "average": [("", "Nothing else"), *setting.quantities],
        "beyond": [
            (OWN_MINIMUM, "The water beyond what a minimum includes"),
            ("", "All the water"),
        ],
        "follows": [("", "Choose"), *setting.leaders],
        "follows_when": setting.tests,
        "only_when": setting.tests,
    }
    # Whatever a loaded file chose stays on offer.
    stored = [read_boxes(charge, setting) for charge in setting.schedule.charges]
    for name, options in choices.items():
        chosen = [v for s in stored for v in (s[name] if isinstance(s[name], list) else [s[name]])]
        kept = (v for v in dict.fromkeys(chosen) if v and v not in dict(options))
        choices[name] = [*options, *((v, v.replace(";", ", ")) for v in kept)]
    return choices


def read_boxes(charge: Charge, setting: Setting) -> Values:
    """What the boxes hold for a stored charge."""
    has_unit = charge.rates and charge.kind in list_kinds("unit")
    is_usage = charge.rates and charge.kind == Kind.USAGE
    is_usual = not is_usage or charge.beyond == find_minimum(charge, setting.schedule.charges)
    volume = asdict(charge.volume or VolumeRule())
    return {
        **picked(charge, _AS_STORED),
        **volume,
        "kind": charge.kind.value,
        "unit": charge.unit or (setting.own.unit if has_unit else setting.price_unit),
        "above": charge.above if charge.above is None else amount_text(charge.above),
        "of": sorted(charge.of),
        "of_services": sorted(charge.of_services),
        "follows": charge.follows_class and f"{charge.follows_charge};{charge.follows_class}",
        "follows_when": [f"{name}={value}" for name, value in charge.follows_when.items()],
        "only_when": [f"{name}={value}" for name, value in charge.only_when.items()],
        "events": sorted(charge.events),
        "timing": charge.timing.value,
        "beyond": OWN_MINIMUM if is_usual else charge.beyond,
        "whole_volume_by": charge.whole_volume_by or "",
        "meters": volume["meters"] or "",
        "percent": None if volume["percent"] == 100 else volume["percent"],
    }


def make_charge(given: Mapping[str, Any], rates: tuple[Rate, ...], setting: Setting) -> Charge:
    """Other kinds' settings are left behind. `OWN_MINIMUM` waits for `name_minimum`."""
    kind, stored = Kind(given["kind"]), setting.schedule.charge(given["name"])
    is_implied = given["unit"] == setting.own.unit and not (stored and stored.unit == given["unit"])
    follows_charge, _, follows_class = given["follows"].rpartition(";")
    settings = {
        **{name: given[name] for name in (*_AS_STORED, "above", "beyond")},
        **{name: frozenset(given[name]) for name in ("of", "of_services")},
        **{n: dict(t.split("=", 1) for t in given[n]) for n in ("only_when", "follows_when")},
        "service": given["service"] or WATER,
        "unit": "" if is_implied else given["unit"],
        "follows_charge": follows_charge,
        "follows_class": follows_class,
        "events": frozenset(map(Event, given["events"])),
        "timing": Timing(given["timing"] or Timing.PRORATED),
        "whole_volume_by": Reach(given["whole_volume_by"]) if given["whole_volume_by"] else None,
        "volume": _make_volume(given),
    }
    kept = {name: value for name, value in settings.items() if kind in list_kinds(name)}
    return Charge(kind=kind, rates=rates, **kept)


def name_minimum(charge: Charge, charges: Iterable[Charge]) -> Charge:
    is_own = charge.beyond == OWN_MINIMUM
    return replace(charge, beyond=find_minimum(charge, charges)) if is_own else charge


def _make_volume(given: Mapping[str, Any]) -> VolumeRule | None:
    rule = VolumeRule(Meters(given["meters"]) if given["meters"] else None)
    if given["kind"] == Kind.USAGE:
        percent = given["percent"] or Decimal(100)
        rule = replace(rule, percent=percent, at_most=given["at_most"], rounded=given["rounded"])
    if given["kind"] == Kind.USAGE and given["average"]:
        new_accounts = NewAccounts(given["new_accounts"] or NewAccounts.CLASS_AVERAGE)
        rule = replace(
            rule,
            average=given["average"],
            lesser=given["lesser"],
            new_accounts=new_accounts,
            new_volume=given["new_volume"] if new_accounts == NewAccounts.STATED else None,
        )
    return None if rule == VolumeRule() else rule
