"""Starting a study, copying it, and filling it from bills."""

from typing import Any

from django import forms
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from billing.jobs import dispatch
from office.admin.base import Screen, page_of, posted
from planning.filling import job as filling
from planning.models import RateStudy
from planning.study import HEAD, PARTS
from planning.study_file import parse_study
from planning.year import Year, latest_bills
from tabular.files import FileError, text_of
from tariffs.catalog import adopted_tariff
from tariffs.engine.errors import RateError
from tariffs.fields import UNIT_CHOICES
from tariffs.formats import MEGABYTES
from tariffs.forms import Day


class YearForm(forms.Form):
    through = Day(label="The year of bills through", initial=latest_bills)

    def clean_through(self) -> Any:
        try:
            return (day := self.cleaned_data["through"]) and Year.ending(day).through
        except RateError as error:
            raise forms.ValidationError(str(error)) from None


class _StartForm(YearForm):
    name = forms.CharField(max_length=100, help_text="Such as Water rates for 2028.")
    effective = Day(label="The new rates would start on")
    unit = forms.ChoiceField(choices=UNIT_CHOICES, help_text="Of volumes and usage prices.")
    parts = forms.MultipleChoiceField(
        choices=[(key, f"{p.title}. {p.about}") for key, p in PARTS.items() if key != HEAD],
        widget=forms.CheckboxSelectMultiple({"class": "stacked"}),
        help_text="You can add and remove parts later.",
    )
    field_order = ["name", "effective", "unit", "parts", "through"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        year = self.fields["through"]
        year.label, year.required = "Fill it from the year of bills through", False
        year.help_text = "Leave it empty to type in accounts and volumes yourself."


def _ask(
    screen: Screen, request: HttpRequest, title: str, form: forms.Form, verb: str, text: str
) -> HttpResponse:
    back = reverse("admin:planning_ratestudy_changelist")
    return screen.page(request, "ask", title, form=form, verb=verb, text=text, back=back)


@transaction.atomic
def start(screen: Screen, request: HttpRequest) -> HttpResponse:
    units = [resolution.unit for resolution in adopted_tariff().resolutions]
    form = _StartForm(posted(request), initial={"unit": units[-1] if units else "gal"})
    if not form.is_valid():
        text = "A study works out rates from a budget. Nothing is billed until you adopt its draft."
        return _ask(screen, request, "Start a rate study", form, "Start", text)
    given = form.cleaned_data
    inputs: dict[str, Any] = {key: {} for key in given["parts"]}
    inputs |= {"supply": {}} if "pass_through" in inputs else {}
    inputs[HEAD] = {name: str(given[name]) for name in ("name", "effective", "unit")}
    row = RateStudy.objects.create(name=given["name"], inputs=inputs)
    if given["through"]:
        dispatch.queue(filling.start(row, given["through"]).row)
    return redirect(page_of(row))


class _UploadForm(forms.Form):
    file = forms.FileField(help_text=f"A study's YAML file, of up to {MEGABYTES} MB.")


def upload(screen: Screen, request: HttpRequest) -> HttpResponse:
    form = _UploadForm(posted(request), request.FILES or None)
    if form.is_valid():
        file = form.cleaned_data["file"]
        try:
            inputs = parse_study(text_of(file, file.name, MEGABYTES)).document
        except (FileError, RateError) as error:
            form.add_error(None, str(error).splitlines())
        else:
            name = " ".join(inputs[HEAD].get("name", file.name).split())[:100]
            row = RateStudy.objects.create(name=name, inputs=inputs)
            return screen.done(request, row, f"Loaded from {file.name}.")
    return _ask(screen, request, "Upload a study", form, "Upload", "It is saved as a new study.")


class _NameForm(forms.Form):
    name = forms.CharField(max_length=100, help_text="Say what differs, such as With the new well.")


def copy(screen: Screen, request: HttpRequest, row: RateStudy) -> HttpResponse:
    def save(given: dict[str, Any]) -> HttpResponse:
        inputs = {**row.inputs, HEAD: {**row.inputs[HEAD], **given}}
        new = RateStudy.objects.create(**given, inputs=inputs, scenario_of=row.scenario_of or row)
        return screen.done(request, new, f"Copied from {row}. Change what differs, and compare.")

    text = "A scenario is a copy that you can change, and then see beside this study."
    return screen.act(request, row, _NameForm(posted(request)), "Copy as a scenario", text, save)


def fill(screen: Screen, request: HttpRequest, row: RateStudy) -> HttpResponse:
    def begin(given: dict[str, Any]) -> HttpResponse:
        dispatch.queue(filling.start(row, given["through"]).row)
        return redirect(page_of(row))

    text = (
        "The accounts, meters, demand, volumes and rate revenue in this study are replaced by "
        "those of a year's bills. Costs and all else stay. Fill it again after you change its "
        "classes, block limits, allowances, seasons or areas."
    )
    return screen.act(request, row, YearForm(posted(request)), "Fill from bills", text, begin)
