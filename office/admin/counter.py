"""The counter's screens: receipts, drawers and items for sale."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from accounts import audit
from basics.figures import date_text, listed
from billing.ledger.entries import MOST
from billing.models.counter import Drawer, Receipt, SaleItem
from billing.payments.counter.closing import word_difference
from billing.payments.counter.drawers import list_left_open
from office.admin.base import Log, Pages, Register, Screen, money_column, staff
from office.counter import drawers, page, receipts
from office.waiting import ToDo
from tariffs.models import Fund, Services

ACCOUNT_TOOLS: Pages = {}
ACCOUNT_PAGES: Pages = {}


def list_to_dos(today: date) -> Iterator[ToDo]:
    """Each drawer left open is shown to its cashier, and to those who may close anyone's."""
    user = audit.actor()
    for drawer in list_left_open(today).select_related("cashier").order_by("date"):
        is_own = drawer.cashier == user
        whose = "Your" if is_own else f"{drawer.cashier.name or drawer.cashier}'s"
        yield ToDo(
            f"{whose} drawer of {date_text(drawer.date)} is still open",
            reverse("admin:drawer_close", args=[drawer.pk]),
            "billing.add_drawer" if is_own else "billing.close_any_drawer",
        )


@admin.register(Receipt)
class ReceiptScreen(Log):
    list_display = ["__str__", "date", "payer", "paid_by", "amount", "cashier", "status"]
    search_fields = ["=number", "payer", "=lines__account__number", "=tenders__reference"]
    search_help_text = "Receipt, account or check number, or name"
    tools = {"counter": (page.counter, "billing.add_receipt")}
    record_pages = {
        "void": (receipts.void, "billing.void_receipt"),
        "return": (receipts.take_back, "billing.reverse_payment"),
    }

    amount = money_column("total", "amount")

    def get_queryset(self, request: HttpRequest) -> QuerySet[Receipt]:
        found = Receipt.objects.select_related("drawer__cashier", "void")
        return found.prefetch_related("tenders__bank_return")

    def paid_by(self, receipt: Receipt) -> str:
        return listed(map(str, receipt.tenders.all()))

    def cashier(self, receipt: Receipt) -> str:
        return receipt.drawer.cashier.name or str(receipt.drawer.cashier)

    def status(self, receipt: Receipt) -> str:
        returned = [str(tender) for tender in receipt.tenders.all() if tender.was_returned]
        return (
            "Void" if receipt.is_void else f"{listed(returned)} returned" if returned else "Posted"
        )

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> Any:
        return receipts.show(self, request, self.record(request, object_id))


@admin.register(Drawer)
class DrawerScreen(Register):
    list_display = ["__str__", "date", "whose", "starting", "status"]
    record_pages = {"close": (drawers.close, "")}

    starting = money_column("starting_cash", "float")

    def get_queryset(self, request: HttpRequest) -> QuerySet[Drawer]:
        return drawers.filter_visible(staff(request)).select_related("cashier")

    @admin.display(description="cashier")
    def whose(self, drawer: Drawer) -> str:
        return drawer.cashier.name or str(drawer.cashier)

    def status(self, drawer: Drawer) -> str:
        return "Open" if drawer.is_open else f"Closed, {word_difference(drawer.over)}"

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        self.require(self.has_add_permission(request))
        return drawers.open_own(self, request)

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> Any:
        return drawers.show(self, request, self.record(request, object_id))


class _ItemForm(forms.ModelForm):  # type: ignore[type-arg]
    def clean_name(self) -> str:
        """Ledger codes are looked up whatever the case of a name."""
        name: str = self.cleaned_data["name"]
        others = SaleItem.objects.exclude(pk=self.instance.pk).values_list("name", flat=True)
        if name.casefold() in {other.casefold() for other in others}:
            raise forms.ValidationError("Another item has this name.")
        return name

    def clean_price(self) -> Any:
        if (price := self.cleaned_data["price"]) is not None and not 0 < price < MOST:
            raise forms.ValidationError("A price is more than zero. Leave it empty if it varies.")
        return price


@admin.register(SaleItem)
class SaleItemScreen(Screen):
    form = _ItemForm

    def get_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        fund = ["fund"] if Fund.objects.count() > 1 else []
        return ["name", "price", "unit", *fund, "code", "is_offered"]

    def get_list_display(self, request: HttpRequest) -> list[str]:
        return self.get_fields(request)

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        """Receipts and the journal know what was sold by its name."""
        return ["name"] if obj and obj.lines.exists() else []

    def save_model(self, request: HttpRequest, obj: SaleItem, form: Any, change: bool) -> None:
        obj.fund_id = obj.fund_id or Services().water.fund_id
        super().save_model(request, obj, form, change)
