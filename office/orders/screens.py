"""The list of service orders, and the settings for their kinds."""

from collections.abc import Callable
from datetime import timedelta
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Case, QuerySet, When
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.urls import path
from unfold.widgets import UnfoldAdminSelectWidget

from accounts.models import Utility
from billing.ledger.fees import list_in_force
from billing.models.orders import READ_TASKS, ServiceOrder
from office.admin.base import Log, Screen, staff
from office.orders import booking, crew, printing, results
from tariffs.catalog import adopted_tariff
from tariffs.engine.rates import Kind

Status = ServiceOrder.Status
WORK, VIEW, CHANGE = (f"billing.{verb}_serviceorder" for verb in ("work", "view", "change"))


class _DayFilter(admin.SimpleListFilter):
    title, parameter_name = "day", "when"
    # From today.
    _SPANS = {"today": (0, 0), "tomorrow": (1, 1), "next 7 days": (0, 7), "past 7 days": (-7, 0)}

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [(name, name.capitalize()) for name in ("overdue", *self._SPANS)]

    def queryset(self, request: HttpRequest, orders: QuerySet[Any]) -> QuerySet[Any]:
        today = Utility.current().today()
        if self.value() == "overdue":
            return orders.filter(status=Status.OPEN, day__lt=today)
        if span := self._SPANS.get(self.value() or ""):
            return orders.filter(day__range=[today + timedelta(days) for days in span])
        return orders


class OrderScreen(Log):
    list_display = ["order", "kind", "day", "address", "account", "status", "who"]
    list_select_related = ["kind", "account__customer", "account__premises", "assigned_to"]
    list_filter = ["status", "kind", _DayFilter]
    search_fields = [
        "=id",
        "account__number",
        "account__customer__name",
        "account__premises__address",
    ]
    list_before_template = "admin/office/orders/tools.html"
    tools = {"today": (crew.today, WORK), "states": (crew.states, WORK)}
    record_pages = {
        "edit": (booking.edit, CHANGE),
        "withdraw": (booking.withdraw, CHANGE),
        "results": (results.enter, CHANGE),
        "finish": (results.finish, CHANGE),
        "settle": (results.settle, CHANGE),
    }

    def get_urls(self) -> list[Any]:
        """The crew can't view orders as the office does, so these ask for any one permission."""

        def route(prefix: str, view: Callable[..., HttpResponseBase], *permissions: str) -> Any:
            def respond(request: HttpRequest, **ids: int) -> HttpResponseBase:
                self.require(any(map(staff(request).has_perm, permissions)))
                return view(self, request, *ids.values())

            guarded, name = self.admin_site.admin_view(respond), view.__name__
            return path(f"{prefix}{name}/", guarded, name=f"serviceorder_{name}")

        return [
            route("<int:object_id>/", crew.work, WORK),
            route("<int:object_id>/", crew.photo, WORK, VIEW),
            route("", printing.sheet, WORK, VIEW),
            route("", printing.hangers, WORK, VIEW),
            *super().get_urls(),
        ]

    def get_ordering(self, request: HttpRequest) -> list[Any]:
        """What waits for the office, then the open ones from the soonest, then the newest."""
        return [
            Case(When(status__in=[Status.VISITED, Status.NOT_DONE], then="day")).asc(
                nulls_last=True
            ),
            Case(When(status=Status.OPEN, then="day")).asc(nulls_last=True),
            "-pk",
        ]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> Any:
        context = {"title": "Service orders", "today": Utility.current().today()}
        return super().changelist_view(request, context)

    def change_view(
        self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any
    ) -> HttpResponse:
        return results.show(self, request, self.record(request, object_id))

    @admin.display(ordering="pk")
    def order(self, order: ServiceOrder) -> str:
        return str(order)

    @admin.display(ordering="account__premises__address")
    def address(self, order: ServiceOrder) -> str:
        return order.account.premises.address

    @admin.display(description="for")
    def who(self, order: ServiceOrder) -> str:
        return (
            (order.assigned_to.name or order.assigned_to.email) if order.assigned_to else "Anyone"
        )


class _KindForm(forms.ModelForm):  # type: ignore[type-arg]
    fee = forms.ChoiceField(
        label="Fee when done",
        required=False,
        widget=UnfoldAdminSelectWidget,
        help_text="One of the fees in today's rates. A shut-off for nonpayment and its "
        "reconnection charge only the fees that the rates tie to them.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        charges = list_in_force(adopted_tariff(), Utility.current().today())
        names = [charge.name for charge in charges if charge.kind == Kind.FEE]
        names = list(dict.fromkeys(filter(None, [*names, self.instance.fee])))
        if "fee" in self.fields:
            self.fields["fee"].choices = [("", "None"), *((n, n) for n in names)]  # type: ignore[attr-defined]

    def save(self, commit: bool = True) -> Any:
        self.instance.needs_read |= self.instance.task in READ_TASKS
        return super().save(commit)


class KindScreen(Screen):
    form = _KindForm
    list_display = fields = ["name", "task", "needs_read", "fee", "retired"]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        """Its orders were booked for what it did then."""
        return ["task"] if obj and (obj.built_in or obj.orders.exists()) else []

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False
