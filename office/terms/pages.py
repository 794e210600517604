"""A resolution's payment terms, and the utility's own."""

from dataclasses import replace
from decimal import Decimal
from typing import Any

from django import forms
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from accounts.models import Utility
from basics.stale import bind_merged
from office.admin.base import Screen, page_of, posted, staff
from office.rates.page import Page
from office.terms.forms import TermsForm
from tariffs import resolutions
from tariffs.catalog import adopted_tariff
from tariffs.engine.terms import PROVISIONS
from tariffs.terms_sentences import describe_terms


def edit_resolution_terms(page: Page) -> HttpResponse:
    row, usual, services = page.row, Utility.current().terms, page.tariff.services
    if page.request.method == "POST":
        page.screen.require(page.may["edit"])
    form = bind_merged(
        lambda data: TermsForm(data, row.terms, services, usual), posted(page.request)
    )
    if form.is_valid():
        with resolutions.editing(row, staff(page.request), "Edited the payment terms."):
            row.set_terms(form.terms)
            row.save()
        return page.done("Saved the payment terms.")
    said = describe_terms(row.terms.over(usual), services)
    return page.render("terms", form=form, said=said, back=page_of(row))


@transaction.atomic
def edit_usual_terms(screen: Screen, request: HttpRequest, utility: Utility) -> HttpResponse:
    tariff = adopted_tariff()
    if request.method == "POST":
        utility.refresh_from_db(from_queryset=Utility.objects.select_for_update())

    def make_form(data: Any) -> TermsForm:
        form = TermsForm(data, utility.terms, tariff.services)
        form.fields["penalties_last"] = forms.BooleanField(
            label="A bill that is paid on time is not late because an earlier late fee is unpaid",
            help_text="With this off, a payment goes to that fee first, and leaves the bill short.",
            initial=utility.penalties_last,
            required=False,
        )
        return form

    if (form := bind_merged(make_form, posted(request))).is_valid():
        # These three always hold a figure.
        utility.set_terms(
            replace(
                terms := form.terms,
                due_days=utility.due_days if terms.due_days is None else terms.due_days,
                grace_days=terms.grace_days or 0,
                late_fee=terms.late_fee or Decimal(),
            )
        )
        utility.penalties_last = form.cleaned_data["penalties_last"]
        utility.save()
        screen.message_user(request, "Saved the payment terms.", "success")
        return redirect(page_of(utility))
    today = utility.today()
    overriding = [
        resolution.name
        for resolution in tariff.resolutions
        if any(map(resolution.terms.gives, PROVISIONS))
        and resolution.name in tariff.holders(resolution, today)
    ]
    context = {"form": form, "overriding": overriding, "back": page_of(utility)}
    return screen.page(request, "usual_terms", "Payment terms", original=utility, **context)
