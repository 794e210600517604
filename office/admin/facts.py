"""Dated facts: as rows on an account, and as a screen for those of the whole utility."""

from datetime import date
from functools import cached_property
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from unfold.widgets import UnfoldAdminSelectWidget

from accounts.facts import FactRules
from accounts.models import Fact, FireFlow, ZonePlacement
from accounts.protection import already_billed
from office.admin.base import Rows, Screen
from tariffs.catalog import tariff_of
from tariffs.engine.facts import CLASS, FIRE_FLOW, METER_SIZE, SEASON, ZONE
from tariffs.engine.rates import Tariff
from tariffs.models import Resolution

_OWN_ROWS = [ZONE, FIRE_FLOW]


def _form_for(
    tariff: Tariff, fact: str = "", label: str = "Value", *, of_account: bool = True
) -> Any:
    """A form for one `fact`, or else with a choice of those that the rates use."""
    rules = FactRules(tariff)
    names = {
        name: text.capitalize()
        for name, text in tariff.facts.items()
        if name not in (METER_SIZE, SEASON)
    }
    if of_account:
        names = {name: text for name, text in names.items() if name not in _OWN_ROWS}
        names[CLASS] = "Change of class (give its code)"

    class Form(forms.ModelForm):  # type: ignore[type-arg]
        def __init__(self, *args: Any, **kwargs: Any) -> None:
            super().__init__(*args, **kwargs)
            if "name" in self.fields:
                kept = {self.instance.name: self.instance.name} if self.instance.name else {}
                self._choose("name", kept | names)
            if of_account and "effective" in self.fields:
                self.fields["effective"].required = False
                self.fields["effective"].help_text = "Empty for a value that holds from the start."
                if self.initial.get("effective") == date.min:
                    self.initial["effective"] = None
            if "value" in self.fields:
                self.fields["value"].label = label
                if fact == ZONE:
                    self._choose(
                        "value", {code: f"{code}: {name}" for code, name in tariff.zones.items()}
                    )

        def _choose(self, field: str, choices: dict[str, str]) -> None:
            self.fields[field].widget = UnfoldAdminSelectWidget(
                choices=[("", "Choose"), *choices.items()]
            )

        def clean_effective(self) -> date:
            return self.cleaned_data["effective"] or date.min

        def clean(self) -> dict[str, Any]:
            data = self.cleaned_data
            self.instance.name = name = fact or data.get("name", "")
            if "value" in data:
                try:
                    data["value"] = rules.parse(name, data["value"])
                except ValueError as error:
                    self.add_error("value", f"“{data['value']}” {error}.")
            return data

    return Form


class _FactFormSet(forms.BaseInlineFormSet):  # type: ignore[type-arg]
    def clean(self) -> None:
        if any(self.errors):
            return
        account, seen = self.instance, set()
        for form in self.forms:
            days = [form.initial["effective"] or date.min] if form.instance.pk else []
            days += [form.cleaned_data.get("effective", date.min)] if form.cleaned_data else []
            changed = set(form.changed_data) - {"note"}
            if account.billed_to and changed and min(days) < account.billed_to:
                raise forms.ValidationError(
                    f"This {already_billed(account)}. Add a row that starts on that day or later."
                )
            if days and not form.cleaned_data.get("DELETE"):
                if (key := (form.instance.name, days[-1])) in seen:
                    raise forms.ValidationError("Two rows start on the same day.")
                seen.add(key)


class FactRows(Rows):
    model: type[Fact] = Fact
    formset = _FactFormSet
    fields = ["name", "value", "effective", "note"]
    verbose_name_plural = "Other dated facts"
    fact, label = "", "Value"

    def get_queryset(self, request: HttpRequest) -> QuerySet[Fact]:
        facts: QuerySet[Fact] = super().get_queryset(request)
        return facts.filter(name=self.fact) if self.fact else facts.exclude(name__in=_OWN_ROWS)

    def get_formset(self, request: HttpRequest, obj: Any = None, **kwargs: Any) -> Any:
        return super().get_formset(request, obj, form=self._form, **kwargs)

    @cached_property
    def _form(self) -> Any:
        return _form_for(tariff_of(Resolution.objects.all()), self.fact, self.label)


class ZoneRows(FactRows):
    model = ZonePlacement
    fields = ["value", "effective", "note"]
    verbose_name_plural = "Pump zone"
    fact, label = ZONE, "Zone"


class FireFlowRows(FactRows):
    model = FireFlow
    fields = ["value", "effective", "note"]
    verbose_name, verbose_name_plural = "number of units", "Fire-flow units"
    fact, label = FIRE_FLOW, "Units"


@admin.register(Fact)
class UtilityFactScreen(Screen):
    list_display = fields = ["name", "value", "effective", "note"]
    list_before_template = "admin/office/facts_heading.html"

    def get_queryset(self, request: HttpRequest) -> QuerySet[Fact]:
        return Fact.objects.filter(account=None)

    def get_form(self, request: HttpRequest, obj: Any = None, **kwargs: Any) -> Any:
        class Form(_form_for(tariff_of(Resolution.objects.all()), of_account=False)):  # type: ignore[misc]
            def clean(self) -> Any:
                data = super().clean()
                same = Fact.objects.filter(
                    account=None, name=data.get("name"), effective=data.get("effective")
                )
                if same.exclude(pk=self.instance.pk).exists():
                    self.add_error("effective", "This fact already has a value from that date.")
                return data

        return super().get_form(request, obj, **{**kwargs, "form": Form})
