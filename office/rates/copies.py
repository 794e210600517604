"""Starting a draft as a copy, and giving it schedules and later steps."""

from dataclasses import replace
from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from basics.fields import TypedNumber
from basics.figures import date_text
from office.admin.base import page_of, posted, staff
from office.rates.page import Page
from office.rates.sentences import NEW
from tabular import values
from tariffs import drafting, resolutions
from tariffs.engine.increases import can_rise
from tariffs.engine.rates import FEES, Schedule
from tariffs.forms import Day
from tariffs.models import Resolution
from tariffs.storage import Writer
from tariffs.tables import class_name

# A form can't tell the fee schedule's empty code from no choice at all.
_FEES = ";fees"


class _IncreaseForm(forms.Form):
    effective = Day(label="Effective date")
    percent = TypedNumber(
        lambda text: values.number(text.removesuffix("%")),
        label="Raise prices by, percent",
        required=False,
        help_text="Optional. Each is rounded to the cent, or to as many places as it has.",
    )
    charges = forms.MultipleChoiceField(
        label="The prices of", required=False, widget=forms.CheckboxSelectMultiple
    )
    classes = forms.MultipleChoiceField(
        label="For", required=False, widget=forms.CheckboxSelectMultiple
    )

    def __init__(self, page: Page) -> None:
        super().__init__(posted(page.request))
        self.resolution, schedules = page.resolution, page.resolution.schedules
        rising = {c.name: s.customer_class for s in schedules for c in s.charges if can_rise(c)}
        fees = {name for name, code in rising.items() if code == FEES}
        offered = {
            "charges": {name: name for name in rising if name not in fees},
            "classes": {
                s.customer_class: class_name(page.tariff, s.customer_class)
                for s in schedules
                if s.customer_class
            },
        }
        self._fees = sorted(fees)
        for name, choices in offered.items():
            field: Any = self.fields[name]
            field.initial = list(choices)
            field.choices = [
                *choices.items(),
                *([(_FEES, "Fees and deposits")] if fees and name == "charges" else []),
            ]

    def clean(self) -> None:
        data = self.cleaned_data
        if percent := data.get("percent"):
            if not -100 < percent <= 1000:
                self.add_error("percent", "Give a figure over -100, and at most 1,000.")
            elif not data.get("charges"):
                self.add_error("charges", "Choose which prices to raise.")

    @property
    def increase(self) -> resolutions.Increase | None:
        data = self.cleaned_data
        charges = [name for c in data["charges"] for name in (self._fees if c == _FEES else [c])]
        classes = [*data["classes"], *([FEES] if _FEES in data["charges"] else [])]
        return resolutions.Increase(data["percent"], charges, classes) if data["percent"] else None


class _CopyForm(_IncreaseForm):
    name = forms.CharField(label="Name of the new resolution", max_length=100)
    field_order = ["name"]

    def clean_name(self) -> str:
        name: str = self.cleaned_data["name"]
        if Resolution.objects.filter(name=name).exists():
            raise forms.ValidationError("Another resolution has this name.")
        return name


class _StepForm(_IncreaseForm):
    def clean_effective(self) -> Any:
        day, last = (
            self.cleaned_data["effective"],
            max(s.effective for s in self.resolution.schedules),
        )
        if day <= last:
            raise forms.ValidationError(
                f"The last step starts on {date_text(last)}. Give a later day."
            )
        return day


def copy(page: Page) -> HttpResponse:
    if (form := _CopyForm(page)).is_valid():
        name, day = form.cleaned_data["name"], form.cleaned_data["effective"]
        draft = resolutions.copy(page.row, name, day, staff(page.request), form.increase)
        return page.done(f"Copied from {page.row}. Check or edit its prices, then adopt it.", draft)
    text = "The new draft starts with these rates as they stand on its date."
    if page.newer:
        text += f" They are not all the latest: see {', '.join(page.newer)}."
    return page.ask(form, "Copy", text)


def add_step(page: Page) -> HttpResponse:
    page.screen.require(page.resolution.schedules)
    if (form := _StepForm(page)).is_valid():
        day = form.cleaned_data["effective"]
        resolutions.add_step(page.row, day, staff(page.request), form.increase)
        return page.done(f"Added a step from {date_text(day)}.")
    return page.ask(
        form, "Add a step", "For a resolution that changes its prices again on a later date."
    )


class _ScheduleForm(forms.Form):
    customer_class = forms.ChoiceField(label="For")
    class_name = forms.CharField(
        label="Name of the new class", required=False, validators=[drafting.check_class_name]
    )
    like = forms.TypedChoiceField(
        label="Starting from", coerce=int, required=False, empty_value=None
    )
    effective = Day(label="Starts on")

    def __init__(self, page: Page) -> None:
        super().__init__(posted(page.request), initial={"effective": page.row.effective})
        self._schedules = schedules = page.resolution.schedules
        fields: Any = self.fields
        fields["customer_class"].choices = [
            *page.tariff.classes.items(),
            (NEW, "A new class"),
            (_FEES, "Fees and deposits"),
        ]
        fields["like"].choices = [("", "Nothing")] + [
            (index, f"{class_name(page.tariff, s.customer_class)}, from {date_text(s.effective)}")
            for index, s in enumerate(schedules)
        ]

    def clean(self) -> None:
        if self.errors:
            return
        data = self.cleaned_data
        code, day = data["customer_class"].replace(_FEES, FEES), data["effective"]
        if (code == NEW) != bool(data["class_name"]):
            raise forms.ValidationError(
                {"class_name": "Choose “A new class” and name it, or neither."}
            )
        code = drafting.find_class_code(data["class_name"]) if code == NEW else code
        like = Schedule(code, day, ()) if data["like"] is None else self._schedules[data["like"]]
        if any((s.customer_class, s.effective) == (code, day) for s in self._schedules):
            raise forms.ValidationError("It already has a schedule from that day.")
        if (like.customer_class == FEES) != (code == FEES):
            raise forms.ValidationError(
                "Fees can't start from a class's rates, nor rates from fees."
            )
        self.schedule = replace(like, customer_class=code, effective=day)


def add_schedule(page: Page) -> HttpResponse:
    if (form := _ScheduleForm(page)).is_valid():
        with resolutions.editing(page.row, staff(page.request), "Added a schedule."):
            if name := form.cleaned_data["class_name"]:
                drafting.find_or_add_class(name)
            stored = Writer(page.row).schedule(form.schedule)
        if form.schedule.charges:
            return redirect(f"{page_of(page.row)}#schedule-{stored.pk}")
        return redirect(reverse("admin:rates_charge", args=[page.row.pk, stored.pk]))
    text = (
        "A schedule holds one customer class's charges. A class that has none keeps its old rates."
    )
    return page.ask(form, "Add a schedule", text)
