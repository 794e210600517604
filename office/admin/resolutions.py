"""The list of resolutions, their details, and the addresses of the rate editor's pages."""

from collections.abc import Callable
from functools import partial
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path
from unfold.admin import StackedInline
from unfold.decorators import display

from office.admin.base import Rows, Screen, page_of, staff
from office.rates import (
    adoption,
    copies,
    editor,
    files,
    impact,
    notice,
    patterns,
    readouts,
    trial,
)
from office.rates.page import Page, status
from office.rates.sentences.pages import edit_charge
from office.terms.pages import edit_resolution_terms
from tabular.cells import column_name
from tariffs import resolutions
from tariffs.catalog import adopted_tariff, resolution_of
from tariffs.engine.errors import RateError
from tariffs.models import CustomerClass, FactDefinition, PumpZone, Resolution, Season, Transition

# Each page's address, its view, and what the visitor must be allowed to do: see Page.may.
_PAGES: dict[str, tuple[str, Callable[..., Any], str]] = {
    "trial": ("try", trial.trial, "view"),
    "compare": ("compare", readouts.compare, "view"),
    "download": ("download", files.download, "view"),
    "owrs": ("owrs", files.download_owrs, "view"),
    "attachment": ("document/<int:pk>", files.attachment, "view"),
    "terms": ("terms", edit_resolution_terms, "view"),
    "attach": ("attach", files.attach, "attach"),
    "copy": ("copy", copies.copy, "copy"),
    "step": ("step", copies.add_step, "edit"),
    "add_schedule": ("schedule", copies.add_schedule, "edit"),
    "schedule": ("schedule/<int:pk>", editor.edit, "edit"),
    "charge": ("schedule/<int:pk>/charge", edit_charge, "edit"),
    "rounding": ("rounding", patterns.round_usage, "edit"),
    "drop_example": ("example/<int:pk>/remove", trial.drop_example, "edit"),
    "dismiss": ("caution/<int:pk>/dismiss", adoption.dismiss, "edit"),
    "impact": ("impact", impact.impact, "impact"),
    "notice": ("notice", notice.notice, "notice"),
    "letters": ("notice/letters/<int:pk>", notice.printed, "notice"),
    "announce": ("notice/new", notice.announce, "notify"),
    "mailed": ("notice/mailed", notice.mailed, "notify"),
    "held": ("notice/held", notice.held, "notify"),
    "exempt": ("notice/none", notice.exempt, "adopt"),
    "protest": ("notice/protest", notice.protest, "protest"),
    "withdraw": ("notice/protest/<int:pk>", notice.withdraw, "protest"),
    "adopt": ("adopt", adoption.adopt, "adopt"),
    "keep_fees": ("adopt/keep-fees", adoption.keep_fees, "edit"),
    "carry_forward": ("adopt/carry-forward", adoption.carry_forward, "edit"),
    "repeal": ("repeal", adoption.repeal, "repeal"),
}


@admin.register(CustomerClass, PumpZone)
class CodeScreen(Screen):
    list_display = ["code", "name"]
    search_fields = ["code", "name"]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        # Dated facts and files refer to the code.
        return ["code"] if obj else []


class _Seasons(Rows):
    model = Season
    verbose_name_plural = "Seasons: each lasts until the next one starts"


class _Transitions(Rows):
    model = Transition
    verbose_name_plural = "Transitions: newly metered customers who keep another class's rates"


class _FactForm(forms.ModelForm):  # type: ignore[type-arg]
    def clean_name(self) -> str:
        old, new = self.instance.name, column_name(self.cleaned_data["name"])
        if self.instance.pk and new != old:
            if any(old in s.facts for s in resolution_of(self.instance.resolution).schedules):
                raise forms.ValidationError(
                    f"Charges and accounts know this fact as {old}. Change its label instead: "
                    "that is what bills show."
                )
        return new


class _Facts(Rows):
    model = FactDefinition
    form = _FactForm
    template = StackedInline.template
    hide_title = False
    fields = [
        ("name", "label"),
        ("default", "choices"),
        ("method", "unit"),
        ("first_month", "last_month"),
        ("renews", "lowest"),
        ("percentile", "at_most"),
        ("contract", "on_notice"),
    ]


@admin.register(Resolution)
class ResolutionScreen(Screen):
    list_display = ["name", "title", "effective", "status"]
    search_fields = ["name", "title"]
    inlines = [_Seasons, _Facts, _Transitions]
    actions = None
    show_add_link = False
    list_before_template = "admin/office/rates/list_heading.html"
    change_form_outer_before_template = "admin/office/rates/heading.html"
    fieldsets = [
        (None, {"fields": ["name", "title", "effective", "by_bill_date", "repealed", "notes"]}),
        ("Units", {"fields": ["unit", "months", "gallons_per_ccf"]}),
    ]

    @display(label={"Draft": "warning", "Adopted": "success"})
    def status(self, row: Resolution) -> str:
        return status(row, adopted_tariff())

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return (obj is None or obj.is_draft) and bool(super().has_change_permission(request, obj))

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return (obj is None or obj.is_draft) and bool(super().has_delete_permission(request, obj))

    def get_deleted_objects(self, rows: Any, request: HttpRequest) -> tuple[Any, ...]:
        """Django would list every price, and each account of a bill impact."""
        hearings = [f"Public notice: {hearing}" for row in rows for hearing in row.hearings.all()]
        return [str(row) for row in rows], {}, set(), hearings

    def get_urls(self) -> list[Any]:
        guarded = self.admin_site.admin_view
        return [
            path("start/", guarded(partial(patterns.start, self)), name="rates_start"),
            path("upload/", guarded(self.upload), name="rates_upload"),
            path("download/", guarded(self.download), name="rates_download_adopted"),
            path("<int:object_id>/details/", guarded(self.details), name="rates_details"),
            *(
                path(
                    f"<int:object_id>/{route}/",
                    guarded(self._view(view, right)),
                    name=f"rates_{name}",
                )
                for name, (route, view, right) in _PAGES.items()
            ),
            *super().get_urls(),
        ]

    def _view(self, view: Callable[..., Any], right: str) -> Callable[..., Any]:
        def respond(request: HttpRequest, object_id: str, **kwargs: Any) -> Any:
            page = Page(self, request, self.record(request, object_id))
            self.require(page.may[right])
            try:
                return view(page, **kwargs)
            except RateError as error:
                # Someone else adopted or changed it meanwhile.
                page.say(str(error), "error")
                return redirect(page_of(page.row))

        return respond

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> Any:
        has_adopted = Resolution.objects.exclude(adopted_at=None).exists()
        return super().changelist_view(request, {"has_adopted": has_adopted})

    def upload(self, request: HttpRequest) -> HttpResponse:
        return files.upload(self, request)

    def download(self, request: HttpRequest) -> HttpResponse:
        return files.download_adopted(self, request)

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> Any:
        return self._view(readouts.tables, "view")(request, object_id)

    def history_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> Any:
        return self._view(readouts.history, "view")(request, object_id)

    def details(self, request: HttpRequest, object_id: str) -> Any:
        page = Page(self, request, self.record(request, object_id))
        context = {
            **page.context,
            "tab": "details",
            "show_save_and_add_another": False,
            "show_save_and_continue": False,
        }
        if request.method != "POST":
            return self.changeform_view(request, str(object_id), extra_context=context)
        self.require(page.may["edit"])
        with resolutions.editing(page.row, staff(request), "Edited the details."):
            return self.changeform_view(request, str(object_id), extra_context=context)

    def response_change(self, request: HttpRequest, obj: Resolution) -> HttpResponse:
        self.message_user(request, "Saved.", "success")
        return redirect(page_of(obj))

    def response_add(self, request: HttpRequest, obj: Resolution, *args: Any) -> HttpResponse:
        obj.revisions.create(action="Started as a blank draft.", by=staff(request))
        self.message_user(
            request, "Saved as a draft. Next, add a schedule for each class.", "success"
        )
        return redirect(page_of(obj))
