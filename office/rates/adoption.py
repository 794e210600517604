"""Adopting and repealing, each with a look at what it touches."""

from datetime import date
from typing import Any, NamedTuple

from django import forms
from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from basics.figures import date_text
from office.admin.base import page_of, posted, staff
from office.rates.page import Page
from planning.adoption.review import Review
from planning.impact.reach import touched_bills
from tariffs import carrying, resolutions
from tariffs.forms import Day
from tariffs.tables import class_name

_BILLS_SHOWN = 10


class _Mend(NamedTuple):
    page: str
    verb: str


# By the concern that each answers.
_MENDS = {
    "ending": _Mend("keep_fees", "Keep those fees"),
    "overtaken": _Mend("carry_forward", "Carry its changes into the later rates"),
}


class _AdoptForm(forms.Form):
    version = forms.IntegerField(widget=forms.HiddenInput)
    shown = forms.CharField(widget=forms.HiddenInput, required=False)

    def __init__(self, page: Page, found: Review, *, is_backdated: bool) -> None:
        data, version = posted(page.request), resolutions.version(page.row)
        self._is_stale = data is not None and data.get("shown") != found.key
        if self._is_stale:
            # What was checked was checked for other concerns.
            data = {"version": data.get("version"), "shown": found.key}
        super().__init__(data, initial={"version": version, "shown": found.key})
        boxes = {concern.name: concern.confirmation for concern in found.concerns}
        if is_backdated:
            boxes["backdate"] = "Adopt it anyway, and leave those bills as they are"
        unchecked = {"required": "To adopt it, check this box."}
        for name, label in () if found.stops else boxes.items():
            self.fields[name] = forms.BooleanField(label=label, error_messages=unchecked)

    def clean(self) -> None:
        if self._is_stale:
            raise forms.ValidationError(
                "Something changed after you opened this page. Look it over again."
            )
        if self.errors:
            raise forms.ValidationError("It is not adopted yet. Answer each question below.")


class _RepealForm(forms.Form):
    effective = Day(label="No longer applies from")
    reason = forms.CharField(max_length=200, help_text="Such as the resolution that repeals it.")


def _touched(page: Page, since: date = date.min) -> dict[str, Any]:
    bills = touched_bills(page.tariff, page.resolution, since)
    listing = reverse("admin:billing_bill_changelist", query={"touched": f"{page.row.pk} {since}"})
    return {"count": bills.count(), "first": bills[:_BILLS_SHOWN], "listing": listing}


def adopt(page: Page) -> HttpResponse:
    found, touched = Review(page.row), _touched(page)
    form = _AdoptForm(page, found, is_backdated=bool(touched["count"]))
    if form.is_valid() and not found.stops:
        resolutions.adopt(
            page.row,
            staff(page.request),
            replacing="replace" in form.fields,
            reviewed=form.cleaned_data["version"],
            confirmed=[text for concern in found.concerns for text in concern.texts],
        )
        return page.done("Adopted.")
    mends = _MENDS if page.may["edit"] else {}
    concerns = [
        (
            each,
            None if found.stops else form[each.name],
            found.can_mend(each.name) and mends.get(each.name),
        )
        for each in found.concerns
    ]
    return page.render("adopt", form=form, review=found, concerns=concerns, touched=touched)


def keep_fees(page: Page) -> HttpResponse:
    if page.request.method == "POST":
        carrying.keep_fees(page.row, staff(page.request))
        page.say("The fees in force are now in this draft too.")
    return _go_to_review(page)


def carry_forward(page: Page) -> HttpResponse:
    if page.request.method == "POST" and (
        days := carrying.carry_forward(page.row, staff(page.request))
    ):
        page.say(f"This draft now has the rates adopted for {days}, with its own changes.")
    return _go_to_review(page)


def _go_to_review(page: Page) -> HttpResponse:
    if page.may["adopt"]:
        return redirect("admin:rates_adopt", page.row.pk)
    return redirect(page_of(page.row))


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
