from typing import Any

from django import forms
from django.contrib import admin
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from unfold import widgets
from unfold.decorators import action, display
from unfold.enums import ActionVariant

from office.admin.base import Rows, Screen, page_of, posted, staff
from office.rate_tables import rate_tables
from tariffs import resolutions
from tariffs.catalog import resolution_of
from tariffs.engine.errors import RateError
from tariffs.engine.figures import date_text
from tariffs.engine.validation import problems
from tariffs.models import CustomerClass, FactDefinition, PumpZone, Resolution, Schedule, Season


@admin.register(CustomerClass, PumpZone)
class CodeScreen(Screen):
    list_display = ["code", "name"]
    search_fields = ["code", "name"]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        # Dated facts and files refer to the code.
        return ["code"] if obj else []


class _Schedules(Rows):
    model = Schedule
    verbose_name_plural = "Schedules: one for each customer class, and for each later step"


class _Seasons(Rows):
    model = Season
    verbose_name_plural = "Seasons: each lasts until the next one starts"


class _Facts(Rows):
    model = FactDefinition


class _CopyForm(forms.Form):
    name = forms.CharField(
        label="Name of the new resolution",
        max_length=100,
        widget=widgets.UnfoldAdminTextInputWidget,
    )
    effective = forms.DateField(
        label="Effective date", widget=widgets.UnfoldAdminTextInputWidget({"type": "date"})
    )

    def clean_name(self) -> str:
        name: str = self.cleaned_data["name"]
        if Resolution.objects.filter(name=name).exists():
            raise forms.ValidationError("Another resolution has this name.")
        return name


class _ReplaceForm(forms.Form):
    replace = forms.BooleanField(
        label="Use this resolution in their place", widget=widgets.UnfoldBooleanWidget
    )


@admin.register(Resolution)
class ResolutionScreen(Screen):
    list_display = ["name", "title", "effective", "status"]
    search_fields = ["name", "title"]
    inlines = [_Schedules, _Seasons, _Facts]
    actions_detail = ["copy", "adopt"]
    change_form_outer_before_template = "admin/office/rate_tables.html"
    fieldsets = [
        (None, {"fields": ["name", "title", "effective", "by_bill_date", "notes"]}),
        ("Units", {"fields": ["unit", "months", "gallons_per_ccf"]}),
        (
            "Payment terms, if they differ from the utility's",
            {"fields": ["due_days", "due_day_of_next_month", "late_fee"]},
        ),
    ]

    @display(label={"Draft": "warning", "Adopted": "success"})
    def status(self, row: Resolution) -> str:
        return "Draft" if row.is_draft else "Adopted"

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return (obj is None or obj.is_draft) and bool(super().has_change_permission(request, obj))

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return (obj is None or obj.is_draft) and bool(super().has_delete_permission(request, obj))

    def has_copy_permission(self, request: HttpRequest, object_id: str) -> bool:
        return bool(self.has_add_permission(request))

    def has_adopt_permission(self, request: HttpRequest, object_id: str) -> bool:
        row = self.get_object(request, object_id)
        return bool(row and row.is_draft) and staff(request).has_perm("tariffs.adopt_resolution")

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], **kwargs: Any
    ) -> Any:
        if row := kwargs.get("obj"):
            # After a failed save, `row` holds the rejected values.
            row = Resolution.objects.get(pk=row.pk)
            resolution = resolution_of(row)
            context |= {
                "tables": list(rate_tables(row, resolution)),
                "problems": problems(resolution),
            }
        return super().render_change_form(request, context, **kwargs)

    def response_change(self, request: HttpRequest, obj: Resolution) -> HttpResponse:
        response: HttpResponse = super().response_change(request, obj)
        return redirect(page_of(obj)) if "_save" in request.POST else response

    def response_add(self, request: HttpRequest, obj: Resolution, *args: Any) -> HttpResponse:
        response: HttpResponse = super().response_add(request, obj, *args)
        return redirect(page_of(obj)) if "_save" in request.POST else response

    @action(description="Copy as a new draft", permissions=["copy"], icon="content_copy")
    def copy(self, request: HttpRequest, object_id: str) -> HttpResponse:
        row, form = self.record(request, object_id), _CopyForm(posted(request))
        if form.is_valid():
            draft = resolutions.copy(row, **form.cleaned_data)
            return self.done(request, draft, f"Copied from {row}. Edit its prices, then adopt it.")
        return self.ask(
            request, row, form, "Copy", "The draft starts with each class's last prices."
        )

    @action(description="Adopt", permissions=["adopt"], icon="gavel", variant=ActionVariant.PRIMARY)
    @transaction.atomic
    def adopt(self, request: HttpRequest, object_id: str) -> HttpResponse:
        row = self.record(request, object_id)
        clashes = resolutions.clashes(resolution_of(row))
        form = (_ReplaceForm if clashes else forms.Form)(posted(request))
        if form.is_valid():
            try:
                resolutions.adopt(row, staff(request), replacing=bool(clashes))
                return self.done(request, row, "Adopted.")
            except RateError as error:
                form.add_error(None, str(error).splitlines())
        text = (
            f"From {date_text(row.effective)}, new bills will use these rates, and nobody will be "
            "able to edit them. Bills already issued don't change."
        )
        return self.ask(request, row, form, "Adopt", text, warnings=clashes)
