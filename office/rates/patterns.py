"""Starting a draft from a common pattern of charges, and saying how it rounds usage."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from django import forms
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from basics.fields import TypedNumber
from office.admin.base import Screen, posted, staff
from office.rates.boxes import make_menu, offer
from office.rates.page import Page
from office.rates.sentences.catalog import GARBAGE
from office.rates.sentences.forms import USUAL_SERVICES
from office.rates.setting import choose_price_unit
from tabular import values
from tariffs import drafting, models, resolutions
from tariffs.engine.rates import SEWER, WATER, Charge, Kind, Resolution, Schedule
from tariffs.engine.units import UNITS
from tariffs.engine.volume_rules import Direction, Rounding
from tariffs.forms import Day
from tariffs.services import find_or_add_service
from tariffs.storage import store

# Each pattern's charges have no prices, so a draft can't be adopted until the clerk gives them.
_CHARGES = {
    WATER: {"Water base charge": Kind.FIXED, "Water use": Kind.USAGE},
    SEWER: {"Sewer base charge": Kind.FIXED, "Sewer use": Kind.USAGE},
    GARBAGE: {"Garbage": Kind.FIXED},
}
_PATTERNS = {
    WATER: "Water only",
    f"{WATER} {SEWER}": "Water and sewer",
    f"{WATER} {SEWER} {GARBAGE}": "Water, sewer and garbage",
    "none": "None of these",
}
_USUAL_CLASSES = ["Residential", "Commercial"]
_USUAL_STEPS = {"gal": Decimal(1000), "cf": Decimal(100)}


class _StartForm(forms.Form):
    name = forms.CharField(
        label="Name of the ordinance or resolution",
        max_length=100,
        help_text="As bills will cite it, such as Ordinance 2026-04.",
    )
    effective = Day(label="Effective date")
    pattern = make_menu("It bills for", _PATTERNS.items(), required=True, widget=forms.RadioSelect)
    classes = forms.MultipleChoiceField(
        label="It has rates for", required=False, widget=forms.CheckboxSelectMultiple
    )
    other_classes = forms.CharField(
        label="And for other classes of customer",
        max_length=1000,
        required=False,
        help_text="With commas between, such as Industrial, Irrigation.",
    )
    unit = make_menu(
        "It counts water in",
        UNITS.items(),
        required=True,
        help_text="For “$5.25 a thousand, up to 10,000 gallons,” that is gallons.",
    )
    months = forms.TypedChoiceField(
        label="Its charges are stated for",
        coerce=int,
        choices=[
            (1, "A month"),
            (2, "Two months"),
            (3, "A quarter"),
            (6, "Six months"),
            (12, "A year"),
        ],
    )

    def __init__(self, data: Any) -> None:
        names = list(models.CustomerClass.objects.values_list("name", flat=True)) or _USUAL_CLASSES
        super().__init__(data, initial={"classes": names})
        offer(self.fields["classes"], [(name, name) for name in names])

    def clean_name(self) -> str:
        name: str = self.cleaned_data["name"]
        if models.Resolution.objects.filter(name=name).exists():
            raise forms.ValidationError("Another resolution has this name.")
        return name

    def clean_other_classes(self) -> list[str]:
        names = [
            name for part in self.cleaned_data["other_classes"].split(",") if (name := part.strip())
        ]
        for name in names:
            drafting.check_class_name(name)
        return names

    def clean(self) -> None:
        data = self.cleaned_data
        if data.get("classes") == data.get("other_classes") == []:
            self.add_error("classes", "Check at least one, or name one below.")

    @transaction.atomic
    def save(self, by: Any) -> models.Resolution:
        data = self.cleaned_data
        charges = tuple(_list_charges(data["pattern"], data["unit"]))
        names = [*data["classes"], *data["other_classes"]]
        codes = dict.fromkeys(drafting.find_or_add_class(name).code for name in names)
        schedules = tuple(Schedule(code, data["effective"], charges) for code in codes)
        row = store(
            Resolution(
                data["name"], data["effective"], data["unit"], schedules, months=data["months"]
            )
        )
        row.revisions.create(action="Started from a pattern, with no prices.", by=by)
        return row


def _list_charges(pattern: str, unit: str) -> Iterator[Charge]:
    for code in (code for code in pattern.split() if code in _CHARGES):
        service = find_or_add_service(USUAL_SERVICES[code]).code
        for name, kind in _CHARGES[code].items():
            per = choose_price_unit(unit) if kind == Kind.USAGE else ""
            yield Charge(name, kind, (), unit=per, service=service)


def start(screen: Screen, request: HttpRequest) -> HttpResponse:
    screen.require(screen.has_add_permission(request) and screen.has_change_permission(request))
    if (form := _StartForm(posted(request))).is_valid():
        row = form.save(staff(request))
        return redirect(reverse("admin:rates_rounding", args=[row.pk], query={"first": "1"}))
    return screen.page(
        request,
        "ask",
        "Enter your rates",
        form=form,
        verb="Start",
        text="Have the ordinance at hand. The next pages ask for each charge in its words. "
        "Nothing is billed until you adopt it.",
        link=(reverse("admin:rates_upload"), "Or upload a rate file."),
        back=reverse("admin:tariffs_resolution_changelist"),
    )


class _RoundingForm(forms.Form):
    direction = make_menu(
        "Usage is",
        [
            ("", "Not rounded: part of a unit is priced in proportion"),
            (
                Direction.CARRY.value,
                "Billed in whole units, with the rest carried to the next bill",
            ),
            (Direction.UP.value, "Rounded up, as in “each thousand gallons or fraction of one”"),
            (Direction.DOWN.value, "Rounded down, and the rest is never billed"),
            (Direction.NEAREST.value, "Rounded to the nearest unit"),
        ],
        widget=forms.RadioSelect,
    )
    to = TypedNumber(values.amount, label="A whole unit is", required=False)
    unit = make_menu("Measured in", UNITS.items(), required=True)

    def __init__(self, data: Any, resolution: Resolution) -> None:
        old, unit = resolution.rounding, resolution.unit
        usual = {"direction": "", "to": _USUAL_STEPS.get(unit, Decimal(1)), "unit": unit}
        super().__init__(data, initial=vars(old) if old else usual)

    def clean(self) -> None:
        data = self.cleaned_data
        if data.get("direction") and "to" in data and not data["to"]:
            self.add_error("to", "Give a number above 0, such as 1,000.")

    @property
    def rounding(self) -> Rounding | None:
        data = self.cleaned_data
        direction = data["direction"]
        return Rounding(data["to"], data["unit"], Direction(direction)) if direction else None


def round_usage(page: Page) -> HttpResponse:
    if (form := _RoundingForm(posted(page.request), page.resolution)).is_valid():
        with resolutions.editing(page.row, staff(page.request), "Changed how usage is rounded."):
            drafting.store_rounding(page.row, form.rounding)
        return page.go_on(guided="first" in page.request.GET)
    text = "How does the ordinance treat part of a unit? This holds for every class."
    return page.screen.page(
        page.request,
        "ask",
        "Rounding of usage",
        original=page.row,
        form=form,
        verb="Save",
        text=text,
        back=page.go_on()["Location"],
    )
