"""A bill at the adopted rates, for anyone."""

from contextlib import suppress
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext
from django.views.decorators.http import require_safe

from accounts.calendar import months_after
from accounts.facts import connections, timelines_of
from accounts.models import Fact, Hookup, Utility
from accounts.status import find_class
from accounts.usage import ReadError
from billing.explaining.figures import find_averages, recall_bills
from billing.models import Bill
from billing.runs.periods import NoRead
from portal.case_form import CaseForm
from portal.views.base import own_accounts
from portal.views.rates import choose_class, list_steps
from tariffs.catalog import adopted_tariff
from tariffs.engine.errors import MissingFact, RateError
from tariffs.engine.facts import CLASS, METER_SIZE, SERVICES, values_on
from tariffs.engine.itemizing import itemize_priced
from tariffs.engine.period import largest
from tariffs.engine.pricing import price
from tariffs.engine.segments import cut
from tariffs.engine.sizes import canonical_size
from tariffs.engine.tariff import Step, Tariff
from tariffs.engine.volume_rules import Role
from tariffs.forms import Day


@require_safe
def calculator(request: HttpRequest) -> HttpResponse:
    tariff, today = adopted_tariff(), Utility.current().today()
    own = _load_own_case(request, tariff, today)
    context = choose_class(request, tariff, today, own.get(CLASS, ""))
    if code := context["code"]:
        steps = list_steps(tariff, code, today)
        first = max(today, steps[0].schedule.effective)
        form = CaseForm(
            request.GET if "start" in request.GET else None,
            tariff,
            _list_asked(request, tariff, steps[0], first),
            timelines_of(Fact.objects.filter(account=None)),
            has_deduct_meters=Hookup.objects.filter(role=Role.DEDUCT).exists(),
        )
        form.initial, context["form"] = own | {"start": first}, form
        if form.is_valid():
            context |= _price(form, tariff, code, steps, today)
    return render(request, "portal/calculator.html", context)


def _list_asked(request: HttpRequest, tariff: Tariff, current: Step, first: date) -> list[Step]:
    """Gives today's rates, and those of the period that was asked for, which may need more."""
    days, steps = [first], []
    with suppress(ValidationError):
        start = Day().clean(request.GET.get("start"))
        days += [start, months_after(start, current.resolution.months)]
    for day in days:
        try:
            steps.append(tariff.in_force(current.schedule.customer_class, day, day))
        except RateError:
            steps.append(current)
    return steps


def _load_own_case(request: HttpRequest, tariff: Tariff, today: date) -> dict[str, Any]:
    """Gives what one of the visitor's own accounts would put in the form."""
    pk = request.GET.get("account", "")
    if not (request.user.is_authenticated and pk.isascii() and pk.isdigit() and len(pk) < 18):
        return {}
    if (account := own_accounts(request).filter(pk=pk).first()) is None:
        return {}
    facts = values_on(timelines_of(account.facts.all()), today)
    facts[METER_SIZE] = canonical_size(largest(connections(account.hookups.all()), today))
    case: dict[str, Any] = {f"fact_{name}": value for name, value in facts.items()}
    if SERVICES in facts:
        case["services"] = facts[SERVICES].split()
    if last := Bill.objects.issued().filter(account=account).order_by("end").last():
        case["usage"] = None if last.volume is None else max(last.volume, 0)
        with suppress(NoRead, RateError, ReadError):
            case = _recall_figures(last, tariff) | case
    return case | {CLASS: find_class(account, today)}


def _recall_figures(bill: Bill, tariff: Tariff) -> dict[str, Decimal]:
    """Gives the bill's deducted water, and the averages that its account had of its own."""
    (billed,) = recall_bills([bill], tariff)
    averages = find_averages(cut(billed.tariff, billed.period)[-1])
    figures = {f"fact_{name}": average for name, average in averages.items()}
    if (sewer := billed.priced.sewer_usage) is not None and sewer < billed.usage:
        figures["deducted"] = billed.usage - sewer
    return figures


def _price(
    form: CaseForm, tariff: Tariff, code: str, steps: list[Step], today: date
) -> dict[str, Any]:
    period, later = form.make_period(code), []
    try:
        priced = price(tariff, period)
    except RateError as error:
        if isinstance(error, MissingFact) and f"fact_{error.fact}" in form.fields:
            form.add_error(f"fact_{error.fact}", gettext("This bill depends on it."))
            return {}
        first = min(step.schedule.effective for step in tariff.steps(code))
        return {"fault": str(error), "first_day": form.cleaned_data["start"] < first and first}
    for day in (step.schedule.effective for step in steps):
        if period.start and day > max(period.start, today):
            with suppress(RateError):
                later.append((day, price(tariff, replace(period, rates_of=day)).total))
    charges = itemize_priced(priced, tariff)
    return {"priced": priced, "charges": charges, "period": period, "later": later}
