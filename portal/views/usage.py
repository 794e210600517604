from datetime import date, timedelta
from fractions import Fraction
from io import BytesIO
from typing import Any

from django.core.paginator import Paginator
from django.db.models import Exists, OuterRef
from django.http import FileResponse, HttpRequest, HttpResponse
from django.shortcuts import render

from accounts.history import Interval, Use, daily_use, intervals
from accounts.links import public_link
from accounts.models import Account, Utility
from accounts.usage import registers_of
from billing.explaining.projection import project_next_bill
from billing.models import Bill, BillMeter
from billing.reports.downloads import send_table
from billing.statements.chart import draw_chart
from portal.green_button import feed
from portal.views.base import account_page
from tariffs.engine.units import ratio
from tariffs.engine.volume_rules import Role

_BILLS_SHOWN, _DAYS_SHOWN = 13, 30


def _metered_bills(account: Account) -> Any:
    estimates = BillMeter.objects.filter(bill=OuterRef("pk"), new_estimated=True)
    bills = Bill.objects.issued().filter(account=account).exclude(usage=None, sewer_usage=None)
    return bills.defer("chart").annotate(estimated=Exists(estimates))


@account_page
def usage(request: HttpRequest, account: Account) -> HttpResponse:
    pages = Paginator(_metered_bills(account).order_by("-end"), _BILLS_SHOWN)
    bills = pages.get_page(request.GET.get("bills"))
    registers, shown = registers_of(account), list(bills)[::-1]
    context = {"account": account, "tab": "usage", "bills": bills, "metered": bool(registers)}
    context["closed"] = not account.is_open(Utility.current().today())
    if shown:
        unit = shown[-1].unit
        uses = [
            Use(b.end, float(Fraction(b.volume) * ratio(b.unit, unit)), True, b.estimated)
            for b in shown
        ]
        context["by_bill"] = draw_chart(uses, unit)
    # A day's water is a fraction of most billing units.
    if days := daily_use(registers, "gal"):
        context |= _by_day(days, request.GET.get("days"))
    return render(request, "portal/usage.html", context | {"next": project_next_bill(account)})


def _by_day(days: dict[date, Use], number: str | None) -> dict[str, Any]:
    last = max(days)
    page = Paginator(range((last - min(days)).days + 1), _DAYS_SHOWN).get_page(number)
    shown = [last - timedelta(back) for back in page][::-1]
    uses = [days.get(day) or Use(day, None, False) for day in shown]
    return {"days": page, "by_day": draw_chart(uses, "gal"), "first": shown[0], "last": shown[-1]}


@account_page
def by_bill_csv(request: HttpRequest, account: Account) -> FileResponse:
    rows = (
        [b.number, b.start, b.end, b.volume, b.unit, "yes" if b.estimated else "no", b.total]
        for b in _metered_bills(account).order_by("end")
    )
    header = ["bill", "start", "end", "usage", "unit", "estimated", "total"]
    return send_table("water-use-by-bill", "csv", header, rows)


@account_page
def by_read_csv(request: HttpRequest, account: Account) -> FileResponse:
    found = intervals(registers_of(account))
    has_roles = any(each.role != Role.MAIN for each in found)
    header = Interval._fields if has_roles else Interval._fields[:-1]
    rows = ([*i[:-2], "yes" if i.estimated else "no", str(i.role)][: len(header)] for i in found)
    return send_table("water-use-by-read", "csv", header, rows)


@account_page
def green_button(request: HttpRequest, account: Account) -> FileResponse:
    xml = BytesIO(feed(account, registers_of(account), public_link(request, "/").rstrip("/")))
    name = "water-use-green-button.xml"
    return FileResponse(xml, filename=name, as_attachment=True, content_type="application/atom+xml")
