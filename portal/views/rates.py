"""Adopted rates and a calculator, for anyone. Drafts never show."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_safe

from accounts.facts import connections, timelines, timelines_of
from accounts.models import Fact, Utility
from basics.figures import capitalized
from billing.models import Bill
from billing.wording.translation import translated
from portal.fields import Quantity
from portal.views.base import own_accounts
from tariffs.catalog import adopted_tariff
from tariffs.engine.errors import MissingFact, RateError
from tariffs.engine.examples import period_of
from tariffs.engine.facts import CLASS, METER_SIZE, USAGE, ZONE, values_on
from tariffs.engine.period import largest
from tariffs.engine.pricing import price
from tariffs.engine.rates import FEES, Example, Kind
from tariffs.engine.sizes import canonical_size, inches
from tariffs.engine.tariff import Step, Tariff
from tariffs.engine.units import UNITS
from tariffs.forms import Day, fact_field, facts_to_ask
from tariffs.models import CustomerClass, Resolution
from tariffs.tables import Wording


def _steps(tariff: Tariff, code: str, today: date) -> list[Step]:
    """Today's, if there is one, and those to come."""
    days = sorted({max(today, step.schedule.effective) for step in tariff.steps(code)})
    steps = ((day, tariff.latest(code, day)) for day in days)
    return [step for day, step in steps if step and day < (step.resolution.repealed or date.max)]


def _chosen(request: HttpRequest, tariff: Tariff, today: date, own: str = "") -> dict[str, Any]:
    """By default, the first class in the rate file."""
    rows = CustomerClass.objects.order_by("pk").values_list("code", "name")
    classes = {code: name for code, name in rows if _steps(tariff, code, today)}
    asked = request.GET.get("class", own)
    code = asked if asked in classes else next(iter(classes), None)
    return {"classes": classes, "code": code, "class_name": classes.get(code or ""), "today": today}


def _sections(tariff: Tariff, steps: list[Step]) -> list[dict[str, Any]]:
    ids = dict(Resolution.objects.values_list("name", "pk"))
    return [
        {
            "resolution": resolution,
            "id": ids[resolution.name],
            "words": Wording(tariff, resolution, schedule, public=True),
            "seasons": [(s.name, date(2000, s.month, s.day)) for s in resolution.seasons],
        }
        for resolution, schedule, _notes in steps
    ]


@require_safe
def rates(request: HttpRequest) -> HttpResponse:
    tariff, today = adopted_tariff(), Utility.current().today()
    context = _chosen(request, tariff, today)
    own = _steps(tariff, context["code"], today) if context["code"] else []
    # A new resolution often repeats the fees as they are.
    fees = groupby(_steps(tariff, FEES, today), lambda step: step.schedule.charges)
    context["sections"] = _sections(tariff, [*own, *(next(same) for _charges, same in fees)])
    return render(request, "portal/rates.html", context)


@require_safe
def resolution(request: HttpRequest, pk: int) -> HttpResponse:
    row, tariff = (
        get_object_or_404(Resolution.objects.exclude(adopted_at=None), pk=pk),
        adopted_tariff(),
    )
    own = next(each for each in tariff.resolutions if each.name == row.name)
    steps = [Step(own, schedule) for schedule in own.schedules]
    context = {"resolution": own, "sections": _sections(tariff, steps)}
    return render(request, "portal/resolution.html", context)


def _choice(fact: str, value: str, text: str) -> str:
    """A bill names a pump zone by its code."""
    return (
        f"{value}, {translated(text)}"
        if fact == ZONE and value not in ("", text)
        else translated(text)
    )


def _own_case(request: HttpRequest, today: date) -> dict[str, Any]:
    """What one of the visitor's own accounts would put in the form."""
    pk = request.GET.get("account", "")
    if not (request.user.is_authenticated and pk.isascii() and pk.isdigit() and len(pk) < 18):
        return {}
    if (account := own_accounts(request).filter(pk=pk).first()) is None:
        return {}
    facts = values_on(timelines([account])[account.pk], today)
    facts[METER_SIZE] = canonical_size(largest(connections(account.hookups.all()), today))
    last = Bill.objects.issued().filter(account=account).order_by("end").last()
    usage = max(last.usage, 0) if last and last.usage is not None else None
    return {"usage": usage, **{f"fact_{name}": value for name, value in facts.items()}}


class _CaseForm(forms.Form):
    usage = Quantity()
    start = Day(label=_("First day of the billing period"))

    def __init__(self, data: Any, tariff: Tariff, step: Step, declared: Mapping[str, str]) -> None:
        super().__init__(data)
        resolution, schedule, _notes = step
        unit = translated(UNITS[resolution.unit])
        self.fields["usage"].label = gettext("Water used, in %(unit)s") % {"unit": unit}
        by_use = (Kind.USAGE, Kind.THRESHOLD)
        if not any(c.kind in by_use or USAGE in c.quantities for c in schedule.charges):
            del self.fields["usage"]
        self.known = {**resolution.defaults, **declared}
        for name in facts_to_ask([schedule], resolution):
            field: Any = fact_field(name, resolution, tariff, schedule.charges)
            sizes = {
                canonical_size(r.when.get(name, "")) for c in schedule.charges for r in c.rates
            }
            if name == METER_SIZE:
                ordered = sorted(sizes - {""}, key=lambda size: (inches(size) or 1000, size))
                field = forms.ChoiceField(choices=[(s, s.replace("_", " ")) for s in ordered])
            elif any(name in charge.quantities for charge in schedule.charges):
                field = Quantity()
            if hasattr(field, "choices"):
                field.choices = [(v, _choice(name, v, text)) for v, text in field.choices]
            field.label = capitalized(translated(resolution.label(name)))
            field.required, field.initial = False, self.known.get(name)
            self.fields[f"fact_{name}"] = field

    def example(self, code: str) -> Example:
        given = {n: value for n, value in self.cleaned_data.items() if value not in (None, "")}
        own = {n.removeprefix("fact_"): str(given.pop(n)) for n in list(given) if "fact_" in n}
        facts = self.known | own
        return Example(code, Decimal(), meter_size=facts.pop(METER_SIZE, ""), facts=facts, **given)


@require_safe
def calculator(request: HttpRequest) -> HttpResponse:
    tariff, today = adopted_tariff(), Utility.current().today()
    own = _own_case(request, today)
    context = _chosen(request, tariff, today, own.get(f"fact_{CLASS}", ""))
    if code := context["code"]:
        steps = _steps(tariff, code, today)
        first = max(today, steps[0].schedule.effective)
        try:
            step = tariff.in_force(code, first, first)
        except RateError:
            step = steps[0]
        declared = values_on(timelines_of(Fact.objects.filter(account=None)), first)
        form = _CaseForm(request.GET if "start" in request.GET else None, tariff, step, declared)
        form.initial, context["form"] = own | {"start": first}, form
        if form.is_valid():
            context |= _priced(form, tariff, code, steps, today)
    return render(request, "portal/calculator.html", context)


def _priced(
    form: _CaseForm, tariff: Tariff, code: str, steps: list[Step], today: date
) -> dict[str, Any]:
    period = period_of(form.example(code), steps[0].resolution)
    try:
        result: dict[str, Any] = {"priced": price(tariff, period), "period": period, "later": []}
        result["tariff"] = tariff
    except RateError as error:
        if isinstance(error, MissingFact) and f"fact_{error.fact}" in form.fields:
            form.add_error(f"fact_{error.fact}", gettext("This bill depends on it."))
            return {}
        first = min(step.schedule.effective for step in tariff.steps(code))
        return {"fault": str(error), "first_day": form.cleaned_data["start"] < first and first}
    for day in (step.schedule.effective for step in steps):
        if period.start and day > max(period.start, today):
            with suppress(RateError):
                result["later"].append((day, price(tariff, replace(period, rates_of=day)).total))
    return result
