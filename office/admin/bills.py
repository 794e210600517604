from datetime import date
from typing import Any

from django.contrib import admin
from django.db.models import F, QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404

from basics.figures import dates_text, number_text
from billing.explaining.difference import explain_difference
from billing.models import Bill, Mail, Run
from billing.runs.approval import list_drafts
from billing.runs.leaks import find_leak_rate
from billing.statements.storage import send_pdf
from office.account.copies import send_bill
from office.admin.base import Log, Screen, money_column, staff
from office.desk import leaks, money, rebilling, uploads
from planning.impact.reach import touched_bills
from tariffs.catalog import adopted_tariff, resolution_of
from tariffs.models import Resolution


class _Status(admin.SimpleListFilter):
    title = parameter_name = "status"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        statuses = [
            (name, name.capitalize()) for name in ("issued", "draft", "canceled", "reversal")
        ]
        return [*statuses, ("paper", "Issued, to mail on paper"), ("stuck", "Statement not made")]

    def queryset(self, request: HttpRequest, bills: Any) -> QuerySet[Bill] | None:
        if not (value := self.value()):
            return None
        stuck = bills.filter(statement__done_at=None, statement__error__gt="")
        special = {"paper": bills.on_paper(), "stuck": stuck}
        found: QuerySet[Bill] = special.get(value, bills.filter(status=value))
        return found


class _Touched(admin.SimpleListFilter):
    """The rate editor links here, with a resolution's id and a first day."""

    title, parameter_name = "resolution", "touched"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [(value, "Touched by the resolution")] if (value := self.value()) else []

    def queryset(self, request: HttpRequest, bills: Any) -> QuerySet[Bill] | None:
        if not (value := self.value()):
            return None
        try:
            pk, day = value.split()
            resolution, since = (
                resolution_of(Resolution.objects.get(pk=pk)),
                date.fromisoformat(day),
            )
        except (ValueError, Resolution.DoesNotExist):
            raise Http404 from None
        touched = touched_bills(adopted_tariff().including(resolution), resolution, since)
        found: QuerySet[Bill] = bills.filter(pk__in=touched)
        return found


class _DraftsOf(admin.SimpleListFilter):
    """A run's page links here, with its id."""

    title, parameter_name = "run", "drafts_of"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [(value, "The run's drafts")] if (value := self.value()) else []

    def queryset(self, request: HttpRequest, bills: Any) -> QuerySet[Bill] | None:
        if not (value := self.value()):
            return None
        run = get_object_or_404(Run, pk=value[:18] if value.isdecimal() else 0)
        found: QuerySet[Bill] = bills.filter(pk__in=list_drafts(run))
        return found


def _pdf(screen: Screen, request: HttpRequest, bill: Bill) -> HttpResponseBase:
    return send_pdf(bill)


def _accept(screen: Screen, request: HttpRequest, bill: Bill) -> HttpResponse:
    screen.require(request.method == "POST")
    screen.require(Bill.objects.drafts().filter(pk=bill.pk).update(accepted_by=staff(request)))
    return screen.done(request, bill, "Accepted. The next run will issue it.")


@admin.register(Bill)
class BillScreen(Log):
    list_display = [
        "__str__",
        "account_number",
        "customer_name",
        "period",
        "water_used",
        "issued",
        "charges",
        "standing",
    ]
    tools = {"upload": (uploads.upload, "billing.add_run")}
    record_pages = {
        "pdf": (_pdf, ""),
        "send": (send_bill, "billing.resend_bill"),
        "accept": (_accept, "billing.accept_bill"),
        "cancel": (rebilling.cancel_bill, "billing.cancel_bill billing.add_run"),
        "leak": (money.leak, "billing.adjust_balance"),
        "leak_rate": (leaks.leak_rate, "billing.accept_bill billing.cancel_bill billing.add_run"),
    }
    list_filter = [_Status, _Touched, _DraftsOf, "account__cycle"]
    search_fields = ["=number", "account_number", "customer_name", "service_address"]
    ordering = [F("number").desc(nulls_first=True), "pk"]

    charges = money_column("total", "new charges")

    def get_queryset(self, request: HttpRequest) -> Any:
        return Bill.objects.with_status()

    @admin.display(description="status")
    def standing(self, bill: Any) -> str:
        return str(bill.status.capitalize())

    def period(self, bill: Bill) -> str:
        return dates_text(bill.start, bill.end)

    def water_used(self, bill: Bill) -> str:
        return "" if bill.usage is None else f"{number_text(bill.usage)} {bill.unit}"

    def change_view(
        self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any
    ) -> HttpResponse:
        bill = self.record(request, object_id)
        mail = Mail.objects.filter(statement__bill=bill).first()
        context = {
            "mail": mail,
            "resent": bill.resent_mail.order_by("pk"),
            "leak_rate": find_leak_rate(bill, adopted_tariff()),
            "why": explain_difference(bill) if bill.status == "issued" else None,
        }
        return self.page(request, "bill", str(bill), original=bill, bill=bill, **context)
