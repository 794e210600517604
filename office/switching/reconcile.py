"""The reconciliation: our counts and totals beside the old system's, to print and sign."""

from typing import Any
from urllib.parse import quote

from django import forms
from django.http import Http404, HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.text import slugify

from accounts.models import Account, Utility
from basics.fields import Typed
from basics.stale import bind_merged
from billing.conversion import reconciliation as figures
from billing.conversion.brought import find_first_posting
from billing.conversion.reconciliation import Credits, Reconciliation
from billing.reports.downloads import send_table
from billing.statements.pdf import render_page
from office.admin.base import Pages, Screen, posted, staff
from office.downloads import named_file
from tabular import values


class _FiguresForm(forms.Form):
    way = forms.TypedChoiceField(
        label="How does the old system’s balance report count credits?",
        choices=[(way.value, way.label) for way in Credits],
        coerce=lambda text: Credits(int(text)),
        widget=forms.RadioSelect,
    )

    def __init__(self, data: Any, stored: Reconciliation) -> None:
        super().__init__(data, initial={"way": stored.credits.value})
        for figure in stored.figures:
            parse = values.money if figure.is_money else values.amount
            self.fields[figure.key] = Typed(
                values.whole if figure.is_count else parse,
                label=figure.label,
                required=False,
                initial=figure.their_text.replace("$", ""),
                widget=forms.TextInput({"autocomplete": "off"}),
            )

    def add_prefix(self, field_name: str) -> str:
        """A box's id can have no space, which a class's code may."""
        return quote(field_name, safe="")

    def save(self) -> None:
        figures.save_old_figures(self.cleaned_data, self.cleaned_data["way"])


def reconcile(screen: Screen, request: HttpRequest) -> HttpResponseBase:
    may_type, stored = staff(request).has_perm("accounts.change_account"), figures.recall_figures()
    if "behind" in request.GET:
        return _send_accounts(stored, request.GET["behind"], request.GET.get("as", ""))
    if request.GET.get("as") == "pdf":
        return _send_pdf()
    screen.require(may_type or request.method != "POST")
    form = bind_merged(lambda data: _FiguresForm(data, stored), posted(request))
    if form.is_valid():
        form.save()
        screen.message_user(request, "Saved.", "success")
        return redirect(request.path)
    counted = figures.reconcile()
    context = {
        "form": form,
        "may_type": may_type,
        "reconciliation": counted,
        "sections": {
            heading: [(figure, form[figure.key]) for figure in own]
            for heading, own in counted.sections.items()
        },
        "balances": figures.BALANCES,
        "began": find_first_posting(),
        "has_accounts": Account.objects.exists(),
    }
    return screen.page(request, "switching/reconcile", "Reconcile with the old system", **context)


def _send_pdf() -> HttpResponseBase:
    context = {"reconciliation": figures.reconcile(), "began": find_first_posting()}
    pdf = render_page("reconciliation", Utility.current(), "en", now=timezone.now(), **context)
    return named_file(pdf, "Reconciliation", "pdf")


def _send_accounts(stored: Reconciliation, key: str, form: str) -> HttpResponseBase:
    figure = next((each for each in stored.figures if each.key == key), None)
    if figure is None:
        raise Http404
    rows = (
        [own.number, own.name, own.class_code, "open" if own.is_open else "closed", share]
        for own, share in figures.list_accounts_behind(key, stored.credits)
    )
    header = ["account", "name", "class", "status", "count" if figure.is_count else "amount"]
    return send_table(slugify(figure.label) or "accounts", form, header, rows)


PAGES: Pages = {"reconcile": (reconcile, "accounts.view_account billing.view_reports")}
