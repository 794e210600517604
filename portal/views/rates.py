"""Adopted rates, for anyone. Drafts never show."""

from datetime import date
from itertools import groupby
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_safe

from accounts.models import Utility
from billing.wording.kinds import name_kind
from tariffs.catalog import adopted_tariff
from tariffs.engine.rates import FEES, WATER
from tariffs.engine.tariff import Step, Tariff
from tariffs.models import CustomerClass, Resolution
from tariffs.tables import Wording


def list_steps(tariff: Tariff, code: str, today: date) -> list[Step]:
    """Today's, if there is one, and those to come."""
    days = sorted({max(today, step.schedule.effective) for step in tariff.steps(code)})
    steps = ((day, tariff.latest(code, day)) for day in days)
    return [step for day, step in steps if step and day < (step.resolution.repealed or date.max)]


def choose_class(
    request: HttpRequest, tariff: Tariff, today: date, own: str = ""
) -> dict[str, Any]:
    """By default, the first class in the rate file."""
    rows = CustomerClass.objects.order_by("pk").values_list("code", "name")
    classes = {code: name for code, name in rows if list_steps(tariff, code, today)}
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
    context = choose_class(request, tariff, today)
    own = list_steps(tariff, context["code"], today) if context["code"] else []
    # A new resolution often repeats the fees as they are.
    fees = groupby(list_steps(tariff, FEES, today), lambda step: step.schedule.charges)
    context["sections"] = _sections(tariff, [*own, *(next(same) for _charges, same in fees)])
    context["kind"] = name_kind(
        [code for step in own for code in step.schedule.services] or [WATER]
    )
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
