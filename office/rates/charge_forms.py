"""The forms of the schedule editor: one for the schedule, and one for each charge and row."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

from django import forms
from django.http import QueryDict
from django.utils.safestring import SafeString, mark_safe

from basics.fields import Typed
from basics.figures import capitalized
from tariffs.catalog import CHARGE, picked
from tariffs.engine.charge_validation import BLOCK_KINDS, SETTINGS_BY_KIND
from tariffs.engine.facts import (
    ANY,
    BUILT_IN,
    FEE_FACTS,
    METER_SIZE,
    SEASON,
    ZONE,
    comparable,
)
from tariffs.engine.formula import amount_text, as_formula, parse_amount
from tariffs.engine.rates import (
    FEE_KINDS,
    FEES,
    PER_DAY,
    PER_METER,
    PERCENT_KINDS,
    WATER,
    Block,
    Charge,
    Event,
    Kind,
    Resolution,
    Schedule,
    rates_of,
)
from tariffs.engine.tariff import Tariff
from tariffs.fields import UNIT_CHOICES
from tariffs.forms import Day, choices_of, parse_fact
from tariffs.tables import class_name

_Choices = list[tuple[str, str]]
KINDS = {
    Kind.FIXED: "A fixed amount",
    Kind.USAGE: "Usage, at one price or in blocks",
    Kind.PERCENT: "A percentage of other charges",
    Kind.THRESHOLD: "A flat fee above a usage threshold",
    Kind.MINIMUM: "A minimum bill",
    Kind.EXCESS: "A fee on the excess over an allowance",
    Kind.FOLLOWS: "A percentage of another class's price",
    Kind.VALUE: "A value for formulas, not billed",
    Kind.FEE: "A one-time fee",
    Kind.DAILY_FEE: "A daily fee",
    Kind.DEPOSIT: "A refundable deposit",
}


@dataclass(frozen=True)
class Setting:
    """The schedule being edited, with all that its charges may refer to."""

    tariff: Tariff
    resolution: Resolution
    schedule: Schedule

    @property
    def is_fees(self) -> bool:
        return self.schedule.customer_class == FEES

    @cached_property
    def columns(self) -> dict[str, str]:
        """The facts that prices may differ by."""
        resolution = self.resolution
        names = [METER_SIZE, *(name for name in (ZONE, SEASON) if self.options(name))]
        names += [
            name
            for name, fact in resolution.facts.items()
            if not (fact.rule or (fact.contract and not fact.choices))
        ]
        names += FEE_FACTS if self.is_fees else []
        names += sorted(frozenset().union(*(charge.conditions for charge in self.schedule.charges)))
        return {name: capitalized(resolution.label(name)) for name in names}

    def options(self, name: str) -> Mapping[str, str]:
        return choices_of(name, self.resolution, self.tariff)

    @cached_property
    def quantities(self) -> _Choices:
        facts = [name for name, fact in self.resolution.facts.items() if not fact.choices]
        names = [*facts, *self.schedule.values]
        return [(name, capitalized(self.resolution.label(name))) for name in names]

    @cached_property
    def tests(self) -> _Choices:
        found = []
        for name in dict.fromkeys([*BUILT_IN, *self.resolution.facts]):
            label = capitalized(self.resolution.label(name))
            found += [
                (f"{name}={v}", f"{label} is {text}") for v, text in self.options(name).items()
            ]
            fact = self.resolution.facts.get(name)
            if fact and not (fact.choices or fact.default or fact.rule):
                found.append((f"{name}={ANY}", f"{label} is stated"))
        return found

    @cached_property
    def leaders(self) -> _Choices:
        """The charges of other classes, for one to follow."""
        steps = (self.tariff.latest(code, self.schedule.effective) for code in self.tariff.classes)
        return [
            (f"{charge.name};{code}", f"{class_name(self.tariff, code)}: {charge.name}")
            for step in steps
            if step and (code := step.schedule.customer_class) != self.schedule.customer_class
            for charge in step.schedule.charges
            if charge.kind in (Kind.FIXED, Kind.USAGE, Kind.THRESHOLD)
        ]


class ScheduleForm(forms.Form):
    version = forms.IntegerField(widget=forms.HiddenInput)
    effective = Day(label="Starts on", help_text="Later than the resolution only for a later step.")
    unit = forms.ChoiceField(choices=[("", "As the resolution"), *UNIT_CHOICES], required=False)
    months = forms.IntegerField(
        label="Months in a period", min_value=1, max_value=12, required=False
    )
    volume = Typed(
        lambda text: as_formula(parse_amount(text)),
        label="Volume billed in place of usage",
        required=False,
        help_text="A fact or a formula, such as assumed_usage.",
    )
    peers = forms.ChoiceField(label="Averages and percentiles come from", required=False)

    def __init__(self, data: Any, setting: Setting, version: int) -> None:
        self._schedule = setting.schedule
        initial = picked(self._schedule, list(self.base_fields)[1:])
        super().__init__(data, initial={"version": version, **initial})
        _offer(self.fields["peers"], [("", "This class"), *setting.tariff.classes.items()])
        for name in list(self.fields)[2:] if setting.is_fees else []:
            del self.fields[name]

    def schedule(self, charges: Iterable[Charge]) -> Schedule:
        given = {name: value for name, value in self.cleaned_data.items() if name != "version"}
        return replace(self._schedule, charges=tuple(charges), **given)


class RowForm(forms.Form):
    def __init__(
        self, data: Any, prefix: str, setting: Setting, by: list[str], sign: str, **kwargs: Any
    ) -> None:
        super().__init__(data, prefix=prefix, **kwargs)
        self.now = ""
        self._setting, self._columns = setting, by
        for name in by:
            self.fields[f"by_{name}"] = Typed(partial(_one_value, name), required=False)
        self.fields["up_to"] = Typed(parse_amount, required=False)
        self.fields["price"] = Typed(
            lambda text: parse_amount(text.removesuffix(sign)), required=False
        )

    @property
    def cells(self) -> list[tuple[str, str, Any, list[tuple[str, str, bool]]]]:
        """Each column's name and label, its field, and its options with whether each is chosen."""
        cells = []
        for name in self._columns:
            field, options = self[f"by_{name}"], self._setting.options(name)
            value = comparable(name, field.value() or "")
            listed = [(v, text, comparable(name, v) == value) for v, text in options.items()]
            if listed and value and not any(chosen for _, _, chosen in listed):
                listed.append((field.value(), field.value(), True))
            cells.append((name, self._setting.columns[name], field, listed))
        return cells

    @property
    def is_blank(self) -> bool:
        return all(value is None for value in self.cleaned_data.values())

    def clean(self) -> None:
        if not self.errors and not self.is_blank and self.cleaned_data["price"] is None:
            self.add_error("price", "Give a price, or 0 for no charge.")

    def row(self, with_limit: bool) -> tuple[dict[str, str], Block]:
        data = self.cleaned_data
        when = {name: data[f"by_{name}"] for name in self._columns if data[f"by_{name}"]}
        return when, Block(data["price"], data["up_to"] if with_limit else None)


class _Selects(forms.SelectMultiple):
    """A menu for each value that is chosen, and one more."""

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> SafeString:
        menu = forms.Select(choices=[("", "—"), *self.choices])
        values = [*(value or []), ""]
        return mark_safe(
            "".join(
                menu.render(name, v, attrs if n == 0 else {"aria-label": "And"})
                for n, v in enumerate(values)
            )
        )

    def value_from_datadict(self, data: Any, files: Any, name: str) -> list[str]:
        return [value for value in data.getlist(name) if value]


class ChargeForm(forms.Form):
    name = forms.CharField(label="Name on the bill", max_length=100)
    kind = forms.TypedChoiceField(label="It is", coerce=Kind)
    service = forms.ChoiceField(label="Service", required=False)
    per = forms.ChoiceField(label="Charged on", required=False)
    limits_per = forms.ChoiceField(label="Limits are multiplied by", required=False)
    unit = forms.ChoiceField(label="Prices are per", required=False)
    above = Typed(parse_amount, label="Applies above", required=False)
    follows = forms.ChoiceField(label="Follows the price of", required=False)
    follows_when = forms.MultipleChoiceField(
        label="Taking its price where", required=False, widget=_Selects
    )
    events = forms.TypedMultipleChoiceField(
        label="Posts by itself on a",
        coerce=Event,
        choices=[(event.value, event.value) for event in Event],
        required=False,
        widget=forms.CheckboxSelectMultiple,
    )
    only_when = forms.MultipleChoiceField(label="Only when", required=False, widget=_Selects)
    from_block = forms.IntegerField(
        label="Only from block number", min_value=1, max_value=99, required=False
    )
    source = forms.CharField(label="Section that sets it", max_length=200, required=False)
    tax = forms.BooleanField(label="It is a tax", required=False)
    illustrative = forms.BooleanField(label="Its figures are illustrative", required=False)

    _MAIN = ("service", "per", "limits_per", "unit", "above", "follows", "follows_when", "events")

    def __init__(
        self, data: QueryDict | None, prefix: str, setting: Setting, charge: Charge | None = None
    ) -> None:
        super().__init__(
            data, prefix=prefix, initial=_initial(charge) if charge else {"service": WATER}
        )
        self._setting, self.problems = setting, list[str]()
        self._offer_choices()
        chosen = data.getlist(f"{prefix}-by") if data else charge.conditions if charge else ()
        self.by = [name for name in setting.columns if name in chosen]
        # The prefixes of the charges that it is taken of.
        self.of: list[str] = data.getlist(f"{prefix}-of") if data else []
        sign = "%" if self["kind"].value() in PERCENT_KINDS else ""
        new_row = partial(RowForm, setting=setting, by=self.by, sign=sign)
        if data:
            self.rows = [new_row(data, key) for key in data.getlist(f"{prefix}-row")]
        else:
            cells = _cells(charge) if charge else []
            self.rows = [
                new_row(None, f"{prefix}-r{n}", initial=row) for n, row in enumerate(cells)
            ]
        self.rows = self.rows or [new_row(None, f"{prefix}-r0")]

    @property
    def main(self) -> list[tuple[Any, str]]:
        has_choice = len(self._setting.tariff.services) > 1
        return self._with_kinds(name for name in self._MAIN if has_choice or name != "service")

    @property
    def more(self) -> list[tuple[Any, str]]:
        return self._with_kinds([name for name in list(self.fields)[2:] if name not in self._MAIN])

    @property
    def has_more(self) -> bool:
        return any(self[name].value() or self[name].errors for name in ("only_when", "from_block"))

    def is_complete(self) -> bool:
        return all([self.is_valid(), *(row.is_valid() for row in self.rows if row.is_bound)])

    def charge(self, names: Mapping[str, str]) -> Charge:
        """`names` has each charge's name by its prefix. Other kinds' settings are left behind."""
        data = dict(self.cleaned_data)
        data["follows_charge"], _, data["follows_class"] = data.pop("follows").rpartition(";")
        for name in ("only_when", "follows_when"):
            data[name] = dict(test.split("=", 1) for test in data[name])
        data |= {
            "service": data["service"] or WATER,
            "events": frozenset(data["events"]),
            "of": frozenset(names[p] for p in self.of if p in names),
        }
        kind = data["kind"]
        kept = {name: v for name, v in data.items() if kind in SETTINGS_BY_KIND.get(name, [kind])}
        rows = [
            row.row(kind in BLOCK_KINDS) for row in self.rows if row.is_bound and not row.is_blank
        ]
        return Charge(rates=rates_of(rows), **kept)

    def _with_kinds(self, names: Iterable[str]) -> list[tuple[Any, str]]:
        kinds = {**SETTINGS_BY_KIND, "follows": {Kind.FOLLOWS}}
        return [(self[name], ",".join(sorted(kinds.get(name, ())))) for name in names]

    def _offer_choices(self) -> None:
        setting = self._setting
        unit = setting.schedule.unit or setting.resolution.unit
        choices: dict[str, _Choices] = {
            "kind": [
                (k.value, text) for k, text in KINDS.items() if (k in FEE_KINDS) == setting.is_fees
            ],
            "service": [(code, own.name) for code, own in setting.tariff.services.items()],
            "per": [
                ("", "The account"),
                (PER_METER, "Each meter"),
                (PER_DAY, "Each day"),
                *setting.quantities,
            ],
            "limits_per": [("", "Nothing"), *setting.quantities],
            "unit": [("", unit), *((name, name) for name, _ in UNIT_CHOICES)],
            "follows": [("", "Choose"), *setting.leaders],
            "follows_when": setting.tests,
            "only_when": setting.tests,
        }
        # Whatever a loaded file chose stays on offer.
        stored = [_initial(charge) for charge in setting.schedule.charges]
        for name, options in choices.items():
            values = [
                v for i in stored for v in (i[name] if isinstance(i[name], list) else [i[name]])
            ]
            kept = [
                (v, v.replace(";", ", "))
                for v in dict.fromkeys(values)
                if v and v not in dict(options)
            ]
            _offer(self.fields[name], options + kept)


def _offer(field: Any, choices: _Choices) -> None:
    field.choices = choices


def _one_value(name: str, text: str) -> str:
    if name == METER_SIZE and "+" in text:
        raise ValueError("is more than one size. Give each a row")
    return parse_fact(name, text)


def _initial(charge: Charge) -> dict[str, Any]:
    return picked(charge, CHARGE) | {
        "kind": charge.kind.value,
        "service": charge.service,
        "above": "" if charge.above is None else amount_text(charge.above),
        "follows": f"{charge.follows_charge};{charge.follows_class}"
        if charge.follows_class
        else "",
        "follows_when": [f"{name}={value}" for name, value in charge.follows_when.items()],
        "only_when": [f"{name}={value}" for name, value in charge.only_when.items()],
        "events": sorted(charge.events),
    }


def _cells(charge: Charge) -> list[dict[str, str]]:
    return [
        {
            **{f"by_{name}": value for name, value in rate.when.items()},
            "up_to": "" if block.up_to is None else amount_text(block.up_to),
            "price": amount_text(block.price),
        }
        for rate in charge.rates
        for block in rate.blocks
    ]
