"""Services, their funds, and how payments are allocated among them."""

from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import ValidationError
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from billing.models import BillLine, Entry
from billing.models.counter import SaleItem
from billing.reports.base import LEDGERS
from office.admin.base import Screen, posted
from tariffs.engine.rates import WATER
from tariffs.engine.tariff import Allocating
from tariffs.models import Fund, Service, Services
from tariffs.services import choose_method, find_or_add_service, find_service, move_service

_LIST = "admin:tariffs_service_changelist"
_METHODS = {
    Allocating.OLDEST: "Oldest bill first, and within each bill in the order above",
    Allocating.BY_SERVICE: "Service by service: all that is billed for the first, then the next",
    Allocating.IN_PROPORTION: "In proportion to what is billed and unpaid for each service",
}
_FROM_NOW_ON = "What is already paid stays as it is."


class _MethodForm(forms.Form):
    method = forms.ChoiceField(
        label="A payment that does not cover everything goes",
        choices=list(_METHODS.items()),
        widget=forms.RadioSelect,
        help_text="A payment that is enough to clear what is past due always does that first.",
    )


class _NewServiceForm(forms.Form):
    name = forms.CharField(max_length=100, help_text="As bills should show it, such as Sewer.")
    fund = forms.ModelChoiceField(
        Fund.objects.all(),
        required=False,
        empty_label="A new fund of the same name",
        help_text="The set of books that its money is kept in.",
    )

    def clean_name(self) -> str:
        if found := find_service(self.cleaned_data["name"]):
            raise ValidationError(f"You already have this service. It is named {found}.")
        return str(self.cleaned_data["name"])


class _NamedForm(forms.ModelForm):  # type: ignore[type-arg]
    def clean_name(self) -> str:
        name = " ".join(self.cleaned_data["name"].split())
        others = type(self.instance).objects.exclude(pk=self.instance.pk)
        if others.filter(name__iexact=name).exists():
            raise ValidationError(f"Another {self.instance._meta.verbose_name} has this name.")
        return name


class _FundForm(_NamedForm):
    def _get_validation_exclusions(self) -> set[str]:
        """Checking the box takes that duty from whichever fund has it."""
        return {*super()._get_validation_exclusions(), "holds_unapplied"}  # type: ignore[misc]

    def clean_holds_unapplied(self) -> bool:
        if self.instance.holds_unapplied and not self.cleaned_data["holds_unapplied"]:
            raise ValidationError("Some fund must hold it. Check this box on that fund instead.")
        return bool(self.cleaned_data["holds_unapplied"])


def _move(screen: Screen, request: HttpRequest, service: Service) -> HttpResponse:
    screen.require(request.method == "POST")
    move_service(service, -1 if "earlier" in request.POST else 1)
    order = ", ".join(map(str, Services().values()))
    screen.message_user(request, f"The order is now {order}. {_FROM_NOW_ON}", "success")
    return redirect(_LIST)


@admin.register(Service)
class ServiceScreen(Screen):
    form = _NamedForm
    fields = ["name", "fund"]
    record_pages = {"move": (_move, "tariffs.change_service")}

    def changelist_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        services = Services()
        form = _MethodForm(posted(request), initial={"method": services.method})
        self.require(self.has_view_permission(request))
        form.fields["method"].disabled = not self.has_change_permission(request)
        self.require(not (form.is_bound and form.fields["method"].disabled))
        if form.is_valid():
            choose_method(method := Allocating(form.cleaned_data["method"]))
            said = f"Payments are now allocated {method}. {_FROM_NOW_ON}"
            self.message_user(request, said, "success")
            return redirect(_LIST)
        context = {"services": list(services.values()), "holding": services.find_holding_fund()}
        return self.page(request, "services", "Services", form=form, **context)

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        self.require(self.has_add_permission(request))
        form = _NewServiceForm(posted(request))
        if form.is_valid():
            name, fund = form.cleaned_data["name"], form.cleaned_data["fund"]
            try:
                service = find_or_add_service(name, fund.name if fund else "")
            except ValidationError as error:
                form.add_error("name", error)
            else:
                said = f"Added {service}. Give it its charges in a resolution."
                self.message_user(request, said, "success")
                return redirect(_LIST)
        text = "A service is something that you bill for, with its own subtotal and balance."
        context = {"form": form, "verb": "Add", "text": text, "back": redirect(_LIST).url}
        return self.page(request, "ask", "Add a service", **context)

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        """Only one that was added by mistake."""
        if not (obj and super().has_delete_permission(request, obj)) or obj.code == WATER:
            return False
        uses = obj.charges, Entry.objects.filter(service=obj), BillLine.objects.filter(service=obj)
        return not any(rows.exists() for rows in uses)

    def delete_model(self, request: HttpRequest, obj: Service) -> None:
        """The fund that came with it goes with it."""
        super().delete_model(request, obj)
        if obj.fund.name == obj.name and _is_unused(obj.fund):
            obj.fund.delete()


def _is_unused(fund: Fund) -> bool:
    named: list[Any] = [*LEDGERS, SaleItem]
    uses: list[Any] = [fund.services, fund.ledger_codes]
    uses += (model.objects.filter(fund=fund) for model in named)
    return not (fund.holds_unapplied or any(rows.exists() for rows in uses))


@admin.register(Fund)
class FundScreen(Screen):
    form = _FundForm
    list_display = ["name", "its_services", "holds_unapplied"]

    @admin.display(description="services")
    def its_services(self, fund: Fund) -> str:
        return ", ".join(map(str, fund.services.all()))

    @transaction.atomic
    def save_model(self, request: HttpRequest, obj: Fund, form: Any, change: bool) -> None:
        if obj.holds_unapplied:
            for former in Fund.objects.filter(holds_unapplied=True).exclude(pk=obj.pk):
                former.holds_unapplied = False
                former.save()
        super().save_model(request, obj, form, change)

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return bool(obj and super().has_delete_permission(request, obj) and _is_unused(obj))
