"""A trial bill under a resolution beside the same under today's rates, and worked examples."""

from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import redirect

from accounts.models import Utility
from basics.fields import TypedNumber
from office.admin.base import page_of, posted, staff
from office.rates.page import Page
from tabular import values
from tariffs import resolutions
from tariffs.differences import change
from tariffs.engine.errors import RateError
from tariffs.engine.examples import period_of
from tariffs.engine.facts import METER_SIZE
from tariffs.engine.period import Period
from tariffs.engine.pricing import Priced, price
from tariffs.engine.rates import FEES, ON_VOLUME, Example, Schedule
from tariffs.engine.tariff import Tariff
from tariffs.engine.units import UNITS
from tariffs.engine.validation import problems
from tariffs.engine.volume_rules import Meters
from tariffs.forms import Day, fact_field, facts_to_ask
from tariffs.storage import Writer
from tariffs.tables import class_name


class _CaseForm(forms.Form):
    customer_class = forms.ChoiceField(widget=forms.Select({"data-reloads": ""}))
    usage = TypedNumber(values.amount, required=False)
    sewer_usage = TypedNumber(values.amount, required=False, help_text="If it is not the same.")
    start = Day(label="From", required=False)
    end = Day(label="Up to", required=False, help_text="Not included: for May, give June 1.")

    def __init__(self, data: Any, page: Page, schedules: dict[str, Schedule]) -> None:
        super().__init__(data if "customer_class" in data else None)
        resolution, tariff = page.resolution, page.tariff
        self.fields["customer_class"].choices = [(c, class_name(tariff, c)) for c in schedules]  # type: ignore[attr-defined]
        schedule = schedules.get(data.get("customer_class")) or next(iter(schedules.values()))
        unit = UNITS[schedule.unit or resolution.unit]
        self.fields["usage"].label = f"Usage, {unit}"
        self.fields["sewer_usage"].label = f"Sewer volume, {unit}"
        if not any(c.kind in ON_VOLUME and c.meters == Meters.SEWER for c in schedule.charges):
            del self.fields["sewer_usage"]
        sides = [schedule]
        for rates, day in ((tariff, schedule.effective), (page.adopted, Utility.current().today())):
            with suppress(RateError):
                sides.append(rates.in_force(schedule.customer_class, day, day).schedule)
        charges = [charge for side in sides for charge in side.charges]
        for name in facts_to_ask(sides[1:], resolution):
            default = resolution.defaults.get(name, "")
            self.fields[f"fact_{name}"] = fact_field(name, resolution, tariff, charges, default)
        if len(schedule.services) > 1:
            self.fields["services"] = forms.MultipleChoiceField(
                label="It takes only",
                choices=[(code, tariff.services[code].name) for code in schedule.services],
                required=False,
                widget=forms.CheckboxSelectMultiple,
                help_text="With none checked, it takes them all.",
            )

    def clean(self) -> None:
        start, end = self.cleaned_data.get("start"), self.cleaned_data.get("end")
        if start and end and end <= start:
            self.add_error("end", "The period must end after it starts.")

    def example(self, total: Decimal = Decimal(), source: str = "") -> Example:
        given = {
            name: value for name, value in self.cleaned_data.items() if value not in (None, "")
        }
        facts = {
            n.removeprefix("fact_"): given.pop(n) for n in list(given) if n.startswith("fact_")
        }
        given["services"] = " ".join(given.get("services", ()))
        size = facts.pop(METER_SIZE, "")
        return Example(total=total, meter_size=size, facts=facts, source=source, **given)


class _KeepForm(forms.Form):
    total = TypedNumber(values.money, label="It must come to", help_text="From the board's papers.")
    source = forms.CharField(label="Where that is written", max_length=200, required=False)


def trial(page: Page) -> HttpResponse:
    resolution, request = page.resolution, page.request
    schedules = {s.customer_class: s for s in resolution.schedules_on(resolution.effective)}
    schedules.pop(FEES, None)
    if faults := problems(resolution) or ([] if schedules else ["It has no rates for a class."]):
        return page.render("trial", problems=faults)
    form, keep = _CaseForm(request.GET, page, schedules), _KeepForm(posted(request))
    if not form.is_valid() or "reload" in request.GET:
        return page.render("trial", form=form, quiet="reload" in request.GET)
    if keep.is_valid():
        page.screen.require(page.may["edit"])
        with resolutions.editing(page.row, staff(request), "Added a worked example."):
            Writer(page.row).example(form.example(**keep.cleaned_data))
        page.say("Kept as a worked example.")
        return redirect(f"{page_of(page.row)}#examples")
    period = period_of(form.example(), resolution)
    new = _side(page.tariff, period)
    today = _side(page.adopted, replace(period, rates_of=Utility.current().today()))
    totals = [side.total if isinstance(side, Priced) else None for side in (today, new)]
    cited = {line.resolution for line in new.lines} if isinstance(new, Priced) else set()
    return page.render(
        "trial",
        form=form,
        keep=keep,
        tariff=page.tariff,
        sides=[("Under this resolution", new), ("At today's rates", today)],
        change=change(*totals),
        elsewhere=bool(cited) and resolution.name not in cited,
    )


def drop_example(page: Page, pk: int) -> HttpResponse:
    if page.request.method == "POST":
        with resolutions.editing(page.row, staff(page.request), "Removed a worked example."):
            page.row.examples.filter(pk=pk).delete()
    return redirect(f"{page_of(page.row)}#examples")


def _side(tariff: Tariff, period: Period) -> Priced | str:
    try:
        return price(tariff, period)
    except RateError as error:
        return str(error)
