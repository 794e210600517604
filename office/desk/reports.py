from typing import Any

from django import forms
from django.core.paginator import Paginator
from django.http import HttpRequest
from django.http.response import HttpResponseBase

from accounts.models import Utility
from billing.models import HeldPayment
from billing.reports import DIVIDED, REPORTS, USUAL
from billing.reports.downloads import send_table
from office.admin.base import Screen, staff
from office.exports import EXPORTS
from tariffs.forms import Day
from tariffs.models import Service

_ROWS_A_PAGE = 200


class _DatesForm(forms.Form):
    first = Day(label="From")
    last = Day(label="Through")

    def clean(self) -> None:
        if not self.errors and self.cleaned_data["first"] > self.cleaned_data["last"]:
            self.add_error("last", "This is before the first day.")


def offered(request: HttpRequest) -> dict[str, Any]:
    """A cashier may see the day's receipts, to balance the drawer."""
    if staff(request).has_perm("billing.view_reports"):
        return REPORTS
    receipts = {name: kind for name, kind in REPORTS.items() if name.startswith("receipts")}
    return receipts if staff(request).has_perm("billing.view_payment") else {}


def _list_reports(screen: Screen, request: HttpRequest, kinds: dict[str, Any]) -> HttpResponseBase:
    """A utility with one service is offered nothing by service or by fund."""
    has_services = Service.objects.count() > 1
    exports = [name for name in EXPORTS if name != "suspense" or HeldPayment.objects.exists()]
    context = {
        "kinds": {name: kind for name, kind in USUAL.items() if name in kinds},
        "divided": {
            n: own for n, own in DIVIDED.items() if has_services and f"{n}_by_fund" in kinds
        },
        "exports": {name: name.replace("_", " ") for name in exports if kinds is REPORTS},
    }
    return screen.page(request, "reports", "Reports", **context)


def reports(screen: Screen, request: HttpRequest) -> HttpResponseBase:
    kinds, name, form = offered(request), request.GET.get("report", ""), request.GET.get("as", "")
    screen.require(kinds)
    # Deposits are both a report and an export.
    if (export := request.GET.get("export", "" if name in REPORTS else name)) in EXPORTS:
        screen.require(kinds is REPORTS)
        return send_table(export, form, *EXPORTS[export]())
    if not name:
        return _list_reports(screen, request, kinds)
    screen.require(name in kinds)
    kind, today = kinds[name], Utility.current().today()
    given = {"first": today.replace(day=1).isoformat(), "last": today.isoformat()}
    given |= request.GET.dict()
    dates = _DatesForm(given | ({"first": given["last"]} if kind.as_of else {}))
    context: dict[str, Any] = {"kind": kind, "name": name, "dates": dates}
    if dates.is_valid():
        first, last = dates.cleaned_data["first"], dates.cleaned_data["last"]
        report = kind.make(first, last)
        labels = len(report.header) - report.money
        if form:
            return send_table(f"{name}-{last}", form, report.header, report.rows_with_total)
        page = Paginator(report.rows, _ROWS_A_PAGE).get_page(request.GET.get("page"))
        rows = [(row[:labels], row[labels:]) for row in page]
        context |= {"report": report, "page": page, "rows": rows, "labels": labels}
    return screen.page(request, "report", kind.title, **context)
