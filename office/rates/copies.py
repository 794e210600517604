"""Starting a draft as a copy, and giving it schedules and later steps."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from basics.fields import TypedNumber
from basics.figures import date_text
from office.admin.base import page_of, posted, staff
from office.rates.page import Page
from office.rates.sentences.sentence import NEW
from tabular import values
from tariffs import carrying, drafting, resolutions
from tariffs.copying import Increase
from tariffs.engine.increases import can_rise
from tariffs.engine.itemizing import name_service
from tariffs.engine.rates import FEES, Schedule
from tariffs.engine.tariff import Step
from tariffs.forms import Day
from tariffs.models import Resolution
from tariffs.storage import Writer
from tariffs.tables import class_name

# A form can't tell the fee schedule's empty code from no choice at all.
_FEES = ";fees"


_IN_FORCE = "in force"


def _parse_percent(text: str) -> Decimal:
    if not -100 < (percent := values.number(text.removesuffix("%"))) <= 1000:
        raise ValueError("must be over -100, and at most 1,000")
    return percent


class _IncreaseForm(forms.Form):
    effective = Day(label="Effective date")
    percent = TypedNumber(
        _parse_percent,
        label="Raise prices by, percent",
        required=False,
        help_text="Optional. Each is rounded to the cent, or to as many places as it has.",
    )

    def __init__(self, page: Page) -> None:
        super().__init__(posted(page.request))
        self.resolution, tariff = page.resolution, page.tariff
        rated = [s for s in page.resolution.schedules if s.customer_class != FEES]
        rising = {c.name: c.service for s in rated for c in s.charges if can_rise(c)}
        services = {code: name_service(tariff, code) for code in rising.values()}
        self._services = services if len(services) > 1 else {}
        # A copy takes the fees in force, which may be another resolution's.
        fees = [s for s in page.resolution.schedules if s.customer_class == FEES]
        fees += [step.schedule for step in tariff.steps(FEES) if fees]
        self._fees = sorted({c.name for s in fees for c in s.charges if can_rise(c)})
        self._schedules = [*rated, *fees]
        for code, name in self._services.items():
            self.fields[f"percent_{code}"] = TypedNumber(
                _parse_percent,
                label=f"But {name} by",
                required=False,
                widget=forms.TextInput({"placeholder": "The same", "inputmode": "decimal"}),
            )
        charges: list[Any] = [
            (name, [(charge, charge) for charge, own in rising.items() if own == code])
            for code, name in self._services.items()
        ] or [(charge, charge) for charge in rising]
        charges += [(_FEES, "Fees and deposits")] if self._fees else []
        classes = {s.customer_class: class_name(tariff, s.customer_class) for s in rated}
        for name, label, choices, initial in [
            ("charges", "The prices of", charges, list(rising)),
            ("classes", "For", list(classes.items()), list(classes)),
        ]:
            self.fields[name] = forms.MultipleChoiceField(
                label=label,
                choices=choices,
                initial=initial,
                required=False,
                widget=forms.CheckboxSelectMultiple,
            )

    def clean(self) -> None:
        if self.errors or not (increase := self.increase):
            return
        if all(increase.on(each) == each for each in self._schedules):
            reasons = increase.list_unraised(self._schedules) or ["Choose which prices to raise."]
            box = "classes" if increase.charges and not increase.classes else "charges"
            self.add_error(box, " ".join(["That raises no price.", *reasons]))

    @property
    def increase(self) -> Increase | None:
        data = self.cleaned_data
        own = {code: data[f"percent_{code}"] for code in self._services}
        own = {code: percent for code, percent in own.items() if percent is not None}
        if not (data["percent"] or any(own.values())):
            return None
        charges = [name for c in data["charges"] for name in (self._fees if c == _FEES else [c])]
        classes = [*data["classes"], *([FEES] if _FEES in data["charges"] else [])]
        return Increase(data["percent"] or Decimal(), charges, classes, own)


class _CopyForm(_IncreaseForm):
    name = forms.CharField(label="Name of the new resolution", max_length=100)
    field_order = ["name"]

    def __init__(self, page: Page) -> None:
        super().__init__(page)
        days = sorted({s.effective for s in page.resolution.schedules} - {page.row.effective})
        if days:
            self.fields["steps"] = forms.BooleanField(
                label="Keep the steps that come after that date",
                help_text=f"It has steps on {'; '.join(map(date_text, days))}. Any percentage "
                "raises those too.",
                initial=True,
                required=False,
            )
            self.order_fields(["name", "effective", "steps"])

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
        by, steps = staff(page.request), form.cleaned_data.get("steps", True)
        draft = resolutions.copy(page.row, name, day, by, form.increase, steps=steps)
        return page.done(f"Copied from {page.row}. Check or edit its prices, then adopt it.", draft)
    text = "The new draft starts with these rates as they stand on its date."
    if FEES in {s.customer_class for s in page.resolution.schedules} and not page.row.is_draft:
        text += " Its fees are those in force then."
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
    like = forms.ChoiceField(label="Starting from", required=False)
    effective = Day(label="Starts on")

    def __init__(self, page: Page) -> None:
        super().__init__(posted(page.request), initial={"effective": page.row.effective})
        self._schedules = schedules = page.resolution.schedules
        self._tariff, has_rates = page.tariff, bool(page.adopted.resolutions)
        self.in_force: Step | None = None
        fields: Any = self.fields
        fields["customer_class"].choices = [
            *page.tariff.classes.items(),
            (NEW, "A new class"),
            (_FEES, "Fees and deposits"),
        ]
        starts = {_IN_FORCE: "Its rates or fees in force on that day"} if has_rates else {}
        fields["like"].initial = _IN_FORCE if has_rates else ""
        fields["like"].choices = [*starts.items(), ("", "Nothing")] + [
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
        like = Schedule(code, day, ())
        if data["like"] == _IN_FORCE:
            step = self._tariff.latest(code, day)
            self.in_force = step if step and day < (step.resolution.repealed or date.max) else None
        elif data["like"]:
            like = self._schedules[int(data["like"])]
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
            if form.in_force:
                stored = carrying.bring(page.row, form.in_force, form.schedule.effective)
            else:
                stored = Writer(page.row).schedule(form.schedule)
        if form.schedule.charges or form.in_force:
            return redirect(f"{page_of(page.row)}#schedule-{stored.pk}")
        return redirect(reverse("admin:rates_charge", args=[page.row.pk, stored.pk]))
    text = (
        "A schedule holds all of one customer class's charges, or all the fees: whatever it leaves "
        "out comes to an end. A class that has none keeps its old rates."
    )
    return page.ask(form, "Add a schedule", text)
