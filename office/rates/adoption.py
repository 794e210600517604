"""Adopting and repealing, each with a look at what it touches."""

from datetime import date
from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from accounts.models import Utility
from basics.figures import date_text
from office.admin.base import page_of, posted, staff
from office.rates.page import Page
from planning.hearings.proposition_218 import exemption
from planning.impact.reach import find_gaps, touched_bills
from tariffs import resolutions
from tariffs.differences import surprises
from tariffs.forms import Day
from tariffs.tables import class_name

_BILLS_SHOWN = 10


class _AdoptForm(forms.Form):
    version = forms.IntegerField(widget=forms.HiddenInput)
    replace = forms.BooleanField(label="Use this resolution in place of those rates")
    intended = forms.BooleanField(label="These changes are what the board decided")
    backdate = forms.BooleanField(label="Adopt it anyway, and leave those bills as they are")


class _RepealForm(forms.Form):
    effective = Day(label="No longer applies from")
    reason = forms.CharField(max_length=200, help_text="Such as the resolution that repeals it.")


def _touched(page: Page, since: date = date.min) -> dict[str, Any]:
    bills = touched_bills(page.tariff, page.resolution, since)
    listing = reverse("admin:billing_bill_changelist", query={"touched": f"{page.row.pk} {since}"})
    return {"count": bills.count(), "first": bills[:_BILLS_SHOWN], "listing": listing}


def adopt(page: Page) -> HttpResponse:
    row, resolution, version = page.row, page.resolution, resolutions.version(page.row)
    stops, lacking, today = page.problems, list[str](), Utility.current().today()
    if not stops:
        stops, lacking = find_gaps(page.tariff, resolution, today)
        stops += resolutions.objections(row)
    clashes = [text for _, text in resolutions.clashes(resolution)]
    touched, leaps = _touched(page), [] if stops else surprises(page.adopted, resolution)
    form = _AdoptForm(posted(page.request), initial={"version": version})
    for name, needed in (("replace", clashes), ("intended", leaps), ("backdate", touched["count"])):
        if not needed:
            del form.fields[name]
    if form.is_valid() and not stops:
        seen = form.cleaned_data["version"]
        resolutions.adopt(row, staff(page.request), replacing=bool(clashes), reviewed=seen)
        return page.done("Adopted.")
    warnings = [*lacking, *resolutions.overtaken(resolution, page.adopted, today)]
    if exempt := exemption(row):
        warnings.append(f"It needs no hearing: {exempt.reason}")
    return page.render(
        "adopt",
        form=form,
        stops=stops,
        warnings=warnings,
        clashes=clashes,
        touched=touched,
        leaps=leaps,
    )


def dismiss(page: Page, pk: int) -> HttpResponse:
    if page.request.method == "POST":
        resolutions.dismiss(page.row, pk, staff(page.request))
    return redirect(page_of(page.row))


def repeal(page: Page) -> HttpResponse:
    """The first press shows what the date does, and the second repeals."""
    request, form = page.request, _RepealForm(posted(page.request))
    if not form.is_valid():
        return page.render("repeal", form=form)
    day = form.cleaned_data["effective"]
    if request.POST.get("shown") == day.isoformat():
        resolutions.repeal(page.row, day, form.cleaned_data["reason"], staff(request))
        return page.done(f"Repealed from {date_text(day)}.")
    after = page.adopted.repealing(page.resolution.name, day)
    codes = dict.fromkeys(s.customer_class for s in page.resolution.schedules)
    on = max(day, page.resolution.effective)
    bare = [
        class_name(after, code)
        for code in codes
        if (step := after.latest(code, on)) is None or on >= (step.resolution.repealed or date.max)
    ]
    return page.render("repeal", form=form, shown=day, bare=bare, touched=_touched(page, day))
