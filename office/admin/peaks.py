"""An account's recorded daily peaks, as rows on its page."""

from datetime import date

from django import forms

from accounts.models import Peak
from accounts.objections import already_billed
from office.admin.base import Rows


class _PeakFormSet(forms.BaseInlineFormSet):  # type: ignore[type-arg]
    def clean(self) -> None:
        super().clean()
        if any(self.errors):
            return
        account = self.instance
        for form in self.forms:
            data = form.cleaned_data
            if not set(form.changed_data) - {"note"} or (
                data.get("DELETE") and not form.instance.pk
            ):
                continue
            # Days that another system billed are history, which sets the year's earlier peak.
            first, last = account.billed_through or date.min, account.billed_to or date.min
            if any(
                day and first <= day < last for day in (data.get("date"), form.initial.get("date"))
            ):
                raise forms.ValidationError(f"This {already_billed(account)}.")
            if (data.get("mgd") is None and not data.get("agreed")) or (data.get("mgd") or 0) < 0:
                form.add_error(
                    "mgd", "Give the day's demand, zero or more, or the day it was agreed."
                )


class PeakRows(Rows):
    model = Peak
    formset = _PeakFormSet
    fields = ["date", "mgd", "agreed", "note"]
    verbose_name_plural = (
        "Daily peaks: where daily reads don't show them, or they were agreed ahead"
    )
