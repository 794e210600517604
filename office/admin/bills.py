from datetime import date
from typing import Any

from django.contrib import admin
from django.db.models import F, QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.urls import path
from django.utils.decorators import method_decorator
from django.views.decorators.http import require_POST

from billing.impact import touched_bills
from billing.models import Bill, Mail
from billing.statements.storage import pdf_response
from office.admin.base import Register, money_column, staff
from tariffs.catalog import adopted_tariff, resolution_of
from tariffs.engine.figures import dates_text, number_text
from tariffs.models import Resolution


class _Status(admin.SimpleListFilter):
    title = parameter_name = "status"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("issued", "Issued"), ("draft", "Draft"), ("paper", "Issued, to mail on paper")]

    def queryset(self, request: HttpRequest, bills: Any) -> QuerySet[Bill] | None:
        return {"issued": bills.issued(), "draft": bills.drafts(), "paper": bills.on_paper()}.get(
            self.value() or ""
        )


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


@admin.register(Bill)
class BillScreen(Register):
    list_display = [
        "__str__",
        "account_number",
        "customer_name",
        "period",
        "water_used",
        "issued",
        "charges",
    ]
    list_filter = [_Status, _Touched, "account__cycle"]
    search_fields = ["=number", "account_number", "customer_name", "service_address"]
    ordering = [F("number").desc(nulls_first=True), "pk"]

    charges = money_column("total", "new charges")

    def period(self, bill: Bill) -> str:
        return dates_text(bill.start, bill.end)

    def water_used(self, bill: Bill) -> str:
        return "" if bill.usage is None else f"{number_text(bill.usage)} {bill.unit}"

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def get_urls(self) -> list[Any]:
        guarded = self.admin_site.admin_view
        return [
            path("<int:object_id>/pdf/", guarded(self.pdf), name="billing_bill_pdf"),
            path("<int:object_id>/accept/", guarded(self.accept), name="billing_bill_accept"),
            *super().get_urls(),
        ]

    def change_view(
        self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any
    ) -> HttpResponse:
        bill = self.record(request, object_id)
        mail = Mail.objects.filter(statement__bill=bill).first()
        return self.page(request, "bill", str(bill), original=bill, bill=bill, mail=mail)

    def pdf(self, request: HttpRequest, object_id: str) -> HttpResponseBase:
        return pdf_response(self.record(request, object_id))

    @method_decorator(require_POST)
    def accept(self, request: HttpRequest, object_id: str) -> HttpResponse:
        self.require(staff(request).has_perm("billing.accept_bill"))
        bill = self.record(request, object_id)
        self.require(Bill.objects.drafts().filter(pk=bill.pk).update(accepted_by=staff(request)))
        return self.done(request, bill, "Accepted. The next run will issue it.")
