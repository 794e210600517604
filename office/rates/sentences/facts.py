"""The facts that a sentence defines: a unit to count, a mark, a choice and an average."""

import calendar
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

from django import forms

from basics.fields import Typed, TypedNumber
from office.rates.boxes import Values
from office.rates.sentences.sentence import find_choice
from office.rates.setting import Setting
from tabular import values
from tariffs.catalog import picked
from tariffs.common_facts import WINTER_AVERAGE, define_mark, is_mark, name_fact
from tariffs.engine.definitions import FactDefinition, Method, Rule
from tariffs.engine.facts import comparable, condition
from tariffs.engine.rates import Charge

MONTH_BOXES = ("first_month", "last_month", "renews", "lowest")


def _make_months(label: str, nothing: str, *, required: bool) -> forms.Field:
    months = [("", nothing), *list(enumerate(calendar.month_name))[1:]]
    return forms.TypedChoiceField(
        label=label, choices=months, coerce=int, empty_value=None, required=required
    )


def _make_label(label: str, example: str) -> forms.Field:
    return forms.CharField(
        label=label, max_length=60, required=False, help_text=f"Such as {example}."
    )


class FactBoxes(forms.Form):
    counted = _make_label("What is counted", "rooms, or drainage units")
    per_default = TypedNumber(
        values.amount,
        label="How many an account has, unless you say otherwise",
        required=False,
        help_text="If this is empty, an account's bill waits until you give its number.",
    )
    mark = _make_label("Marked as", "senior discount. You mark an account on its own page")
    choice = _make_label("What the price differs by", "size of tote")
    choice_default = Typed(
        condition,
        label="Which an account has, unless you say otherwise",
        required=False,
        help_text="If this is empty, an account's bill waits until you choose.",
    )
    first_month = _make_months("The average is of", "Choose a month", required=True)
    last_month = _make_months("Through", "Choose a month", required=True)
    renews = _make_months("A new average starts in", "The month after that", required=False)
    lowest = forms.IntegerField(
        label="Average only this many of the lowest months", min_value=1, required=False
    )


def read_fact_boxes(given: Values, charge: Charge, setting: Setting) -> Values:
    """What the boxes hold at first, beside the charge's own values."""
    facts, choice = setting.own.facts, find_choice(charge, setting)
    average = facts.get(given["average"] or WINTER_AVERAGE)
    return {
        "per_default": facts[given["per"]].default if given["per"] in facts else "1",
        "choice": choice and facts[choice].label,
        "choice_default": choice and facts[choice].default,
        **(picked(average.rule, MONTH_BOXES) if average and average.rule else {}),
    }


class Definer:
    """Gathers definitions from a form's values. Each method gives the name of its fact.

    A fact that other rates already have is used again, since accounts have values for it.
    """

    def __init__(self, setting: Setting, given: Values) -> None:
        self._setting, self._given = setting, given
        self.facts = {**setting.tariff.definitions, **setting.own.facts}

    def define_count(self, name: str) -> str:
        """`name` is empty for one that the clerk has worded."""
        name = name or self._find("counted", FactDefinition(""), lambda fact: not fact.choices)
        if "per_default" in self._given and name in self.facts and not self.facts[name].rule:
            number = self._given["per_default"]
            default = "" if number is None else f"{number:f}"
            self.facts[name] = replace(self.facts[name], default=default)
        return name

    def define_mark(self) -> str:
        return self._find("mark", define_mark(""), is_mark)

    def define_choice(self, name: str, typed: Iterable[str], dropped: Collection[str]) -> str:
        """`dropped` are those that only the charge's old rows had. An empty one is all others."""
        named, default = list(typed), self._given["choice_default"] or ""
        label = self._require("choice")
        if name:
            self.facts[name] = replace(self.facts[name], label=label)
        else:
            name = self._find("choice", FactDefinition("", choices=("",)), lambda f: f.choices)
        kept = [choice for choice in self.facts[name].choices if choice not in dropped]
        choices: dict[str, str] = {}
        for choice in filter(None, [*kept, *named, default if "" in named else ""]):
            choices.setdefault(comparable(name, choice), choice)
        if not choices:
            raise forms.ValidationError({"choice": "Name its choices, one in each row below."})
        if default and comparable(name, default) not in choices:
            listed = ", ".join(choices.values())
            raise forms.ValidationError({"choice_default": f"Give one of {listed}."})
        self.facts[name] = replace(
            self.facts[name],
            choices=tuple(choices.values()),
            default=choices.get(comparable(name, default), ""),
        )
        return name

    def define_average(self, name: str, shared: Collection[str]) -> str:
        """`shared` are the facts of other charges, whose months must stay as they are."""
        old = self.facts[name].rule if name in self.facts else None
        usual = Rule(Method.AVERAGE, for_months=self._setting.own.months)
        rule = replace(old or usual, **{box: self._given[box] for box in MONTH_BOXES})
        if (rule.lowest or 0) > rule.length:
            raise forms.ValidationError({"lowest": f"There are only {rule.length} months."})
        months = (calendar.month_name[month] for month in (rule.first_month, rule.last_month))
        label = "average of {} to {}".format(*months)
        if not name and _is_winter(rule):
            name = WINTER_AVERAGE
        while not name or (name in shared and self.facts[name].rule != rule):
            label = f"other {label}" if name == name_fact(label, self.facts) else label
            name = name_fact(label, self.facts)
        fact = FactDefinition("winter average" if name == WINTER_AVERAGE else label)
        self.facts[name] = replace(self.facts.get(name, fact), rule=rule)
        return name

    def _find(self, box: str, blank: FactDefinition, fits: Any) -> str:
        label = self._require(box)
        name = name_fact(label, self.facts)
        if not fits(self.facts.setdefault(name, replace(blank, label=label))):
            raise forms.ValidationError(
                {box: f"The rates already use “{label}” for something else. Word it another way."}
            )
        return name

    def _require(self, box: str) -> str:
        if not any(map(str.isalnum, label := " ".join(self._given[box].split()))):
            raise forms.ValidationError({box: "Give it a name."})
        return label


def _is_winter(rule: Rule) -> bool:
    return rule.length <= 7 and (rule.first_month > rule.last_month or rule.first_month <= 2)
