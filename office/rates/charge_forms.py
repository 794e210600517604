"""The full form of a schedule: one for its own settings, and one for each charge."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from django import forms
from django.http import QueryDict

from basics.fields import Typed
from office.rates.boxes import ChargeBoxes, list_kinds, make_charge, make_menu, offer, read_boxes
from office.rates.price_tables import Layout, PriceTable, list_cells, list_columns
from office.rates.setting import Setting
from tariffs.catalog import picked
from tariffs.engine.charge_validation import BLOCK_KINDS
from tariffs.engine.formula import as_formula, parse_amount
from tariffs.engine.rates import FEE_KINDS, PERCENT_KINDS, Charge, Kind, Schedule
from tariffs.fields import UNIT_CHOICES
from tariffs.forms import Day

KINDS = {
    Kind.FIXED: "A fixed amount",
    Kind.USAGE: "Usage, at one price or in blocks",
    Kind.PERCENT: "A percentage of other charges",
    Kind.THRESHOLD: "A flat fee above a usage threshold",
    Kind.MINIMUM: "A minimum bill",
    Kind.CAP: "The most that other charges may come to",
    Kind.MULTIPLE: "A multiple of other charges' prices",
    Kind.LEAK: "A price for leaked water",
    Kind.EXCESS: "A fee on the excess over an allowance",
    Kind.FOLLOWS: "A percentage of another class's price",
    Kind.VALUE: "A value for formulas, not billed",
    Kind.FEE: "A one-time fee",
    Kind.DAILY_FEE: "A daily fee",
    Kind.DEPOSIT: "A refundable deposit",
}
_MAIN = ("service", "per", "unit", "above", "of_services", "follows", "follows_when", "events")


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
        offer(self.fields["peers"], [("", "This class"), *setting.tariff.classes.items()])
        for name in list(self.fields)[2:] if setting.is_fees else []:
            del self.fields[name]

    def schedule(self, charges: Iterable[Charge]) -> Schedule:
        given = {name: value for name, value in self.cleaned_data.items() if name != "version"}
        return replace(self._schedule, charges=tuple(charges), **given)


class ChargeForm(ChargeBoxes):
    kind = make_menu("It is", required=True)

    def __init__(
        self, data: QueryDict | None, prefix: str, setting: Setting, charge: Charge | None = None
    ) -> None:
        self._blank = Charge("", Kind.FEE if setting.is_fees else Kind.FIXED, ())
        charge = charge or self._blank
        super().__init__(data, prefix, setting, read_boxes(charge, setting))
        kinds = [
            (k.value, text) for k, text in KINDS.items() if (k in FEE_KINDS) == setting.is_fees
        ]
        offer(self.fields["kind"], kinds)
        self.problems = list[str]()
        # The prefixes of the charges that it is taken of.
        self.of: list[str] = data.getlist(f"{prefix}-of") if data else []
        kind = self["kind"].value()
        sign = "%" if kind in PERCENT_KINDS else ""
        layout = Layout(
            list_columns(setting),
            parse_price=lambda text: parse_amount(text.removesuffix(sign)),
            parse_limit=parse_amount,
            has_limits=kind in BLOCK_KINDS,
            has_includes=kind == Kind.FIXED,
        )
        self.table = PriceTable(data, prefix, layout, charge.conditions, list_cells(charge))

    @property
    def main(self) -> list[tuple[Any, str]]:
        has_choice = len(self.setting.tariff.services) > 1
        hidden = [] if has_choice or self["of_services"].value() else ["service", "of_services"]
        return self._with_kinds(name for name in _MAIN if name not in hidden)

    @property
    def more(self) -> list[tuple[Any, str]]:
        return self._with_kinds(self._more)

    @property
    def has_more(self) -> bool:
        usual = read_boxes(self._blank, self.setting)
        boxes = (self[name] for name in self._more if name not in ("source", "tax", "illustrative"))
        return any(box.errors or (box.value() or "") != (usual[box.name] or "") for box in boxes)

    def is_complete(self) -> bool:
        return all([self.is_valid(), self.table.check()])

    def charge(self, names: Mapping[str, str], setting: Setting) -> Charge:
        """`names` has each charge's name by its prefix. `setting` is as it will be saved."""
        of = [names[prefix] for prefix in self.of if prefix in names]
        return make_charge({**self.cleaned_data, "of": of}, self.table.rates, setting)

    @property
    def _more(self) -> list[str]:
        return [name for name in self.fields if name not in ("name", "kind", *_MAIN)]

    def _with_kinds(self, names: Iterable[str]) -> list[tuple[Any, str]]:
        return [(self[name], ",".join(sorted(list_kinds(name)))) for name in names]
