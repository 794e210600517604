"""One charge and its prices. Staff come here from the resolution, and go back to it."""

from typing import Any

from django import forms
from django.contrib import admin
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from unfold.widgets import UnfoldAdminSelectWidget

from office.admin.base import Rows, Screen, page_of, staff
from tariffs.engine.rates import PER_DAY, PER_METER
from tariffs.engine.validation import SETTINGS_BY_KIND
from tariffs.models import Charge, Rate, Schedule


def _schedule(request: HttpRequest, charge: Charge | None) -> Schedule:
    if charge and charge.schedule_id:
        return charge.schedule
    if not (chosen := request.GET.get("schedule", "")).isdecimal():
        raise Http404
    return get_object_or_404(Schedule, pk=chosen)


class _Rates(Rows):
    model = Rate
    min_num = 1
    verbose_name = "price"
    verbose_name_plural = "Prices: leave a column empty where it makes no difference"

    def get_formset(self, request: HttpRequest, obj: Any = None, **kwargs: Any) -> Any:
        formset = super().get_formset(request, obj, **kwargs)
        if season := formset.form.base_fields.get("season"):
            season.queryset = _schedule(request, obj).resolution.seasons.all()
        return formset


class _ChargeForm(forms.ModelForm):  # type: ignore[type-arg]
    def clean(self) -> dict[str, Any]:
        """The page hides the settings of other kinds, so what they hold is left over."""
        data = self.cleaned_data
        for setting, kinds in SETTINGS_BY_KIND.items():
            if data.get("kind") not in kinds:
                data[setting] = {"above": None, "of": []}.get(setting, "")
        return data


@admin.register(Charge)
class ChargeScreen(Screen):
    form = _ChargeForm
    inlines = [_Rates]
    show_add_link = False
    change_form_outer_before_template = "admin/office/charge_heading.html"
    fields = ["name", "kind", *SETTINGS_BY_KIND, "tax", "position", "source"]
    conditional_fields = {
        setting: " || ".join(f"kind == '{kind}'" for kind in sorted(kinds))
        for setting, kinds in SETTINGS_BY_KIND.items()
    }

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return any(
            map(staff(request).has_perm, ["tariffs.view_resolution", "tariffs.change_resolution"])
        )

    def has_add_permission(self, request: HttpRequest) -> bool:
        return staff(request).has_perm("tariffs.change_resolution")

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return self.has_add_permission(request) and (
            obj is None or obj.schedule.resolution.is_draft
        )

    has_delete_permission = has_change_permission

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        return redirect("admin:tariffs_resolution_changelist")

    def get_form(self, request: HttpRequest, obj: Any = None, **kwargs: Any) -> Any:
        form, schedule = super().get_form(request, obj, **kwargs), _schedule(request, obj)
        self.require(obj or schedule.resolution.is_draft)
        if fields := form.base_fields:
            facts = [
                (fact.name, fact.label.capitalize()) for fact in schedule.resolution.facts.all()
            ]
            for name, own in [
                ("per", [(PER_METER, "Meter"), (PER_DAY, "Day")]),
                ("limits_per", []),
            ]:
                fields[name] = forms.ChoiceField(
                    label=fields[name].label,
                    choices=[("", "Account"), *own, *facts],
                    required=False,
                    widget=UnfoldAdminSelectWidget,
                )
            fields["of"].queryset = schedule.charges.exclude(pk=obj and obj.pk)
            fields["position"].initial = schedule.charges.count() + 1
        return form

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], **kwargs: Any
    ) -> Any:
        context |= {
            "schedule": _schedule(request, kwargs.get("obj")),
            "show_save_and_add_another": False,
        }
        return super().render_change_form(request, context, **kwargs)

    def save_model(self, request: HttpRequest, obj: Charge, form: Any, change: bool) -> None:
        obj.schedule = _schedule(request, obj)
        super().save_model(request, obj, form, change)

    def response_post_save_change(self, request: HttpRequest, obj: Charge) -> HttpResponse:
        return redirect(page_of(obj.schedule.resolution))

    response_post_save_add = response_post_save_change

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        deleted, counts, permissions, protected = super().get_deleted_objects(objs, request)
        # Losing its last charge would make a percentage one of all the charges before it.
        users = Charge.objects.filter(of__in=objs)
        return (
            deleted,
            counts,
            permissions,
            [*protected, *(f"{c}, a percentage of it" for c in users)],
        )
