"""The list of vacant premises, and the page on which a landlord takes service between tenants."""

from typing import Any

from django import forms
from django.core.paginator import Paginator
from django.http import Http404, HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect

from accounts import audit
from accounts.models import Premises, Reversion, Utility
from accounts.vacancies import (
    describe_vacancies,
    end_reversion,
    list_vacated,
    set_reversion,
)
from office.admin.base import Screen, page_of, posted
from office.opening.live import CustomerForm, LiveForm

_A_PAGE = 50


def vacant(screen: Screen, request: HttpRequest) -> HttpResponse:
    words = request.GET.get("words", "").replace("\0", "")[:100]
    vacated = list_vacated(Utility.current().today(), words)
    page = Paginator(vacated, _A_PAGE).get_page(request.GET.get("page"))
    context = {"page": page, "vacancies": describe_vacancies(list(page)), "words": words}
    return screen.page(request, "opening/vacant", "Vacant premises", **context)


class _LandlordForm(CustomerForm):
    charges_fees = Reversion._meta.get_field("charges_fees").formfield()

    def __init__(self, data: QueryDict | None, premises: Premises, now: Reversion | None) -> None:
        start: dict[str, Any] = {"name": premises.owner_name, "email": premises.owner_email}
        start["mailing_address"] = premises.owner_address
        if now:
            start = {"customer": str(now.landlord_id), "charges_fees": now.charges_fees}
        super().__init__(data, start)
        self.fields["mailing_address"].help_text = "Where the landlord's bills go."

    def clean(self) -> None:
        data = self.cleaned_data
        if self.known or self.errors:
            return
        if not data["name"]:
            raise forms.ValidationError({"name": "Type the landlord's name."})
        if not (data["mailing_address"] or data["email"]):
            why = "Give an address or an email, or the bills would go to the empty premises."
            raise forms.ValidationError({"mailing_address": why})


def landlord(screen: Screen, request: HttpRequest) -> HttpResponse:
    asked = LiveForm(None, request.GET.dict())
    if (premises := asked.find_stored("premises", Premises.objects)) is None:
        raise Http404
    now = Reversion.objects.filter(premises=premises).select_related("landlord").first()
    form = _LandlordForm(posted(request), premises, now)
    if "end" in request.POST:
        end_reversion(premises)
        said = f"Service at {premises} no longer reverts to a landlord."
    elif form.is_valid():
        reversion = set_reversion(premises, form.person, form.cleaned_data["charges_fees"])
        said = f"Between tenants, service at {premises} reverts to {reversion.landlord}."
    else:
        context = {"form": form, "reversion": now, "original": premises, "back": page_of(premises)}
        return screen.page(request, "opening/landlord", "Service between tenants", **context)
    audit.note(premises, said)
    screen.message_user(request, said, "success")
    return redirect(page_of(premises))
