"""An account's meters, as rows on its page."""

from typing import Any

from django import forms
from django.http import HttpRequest

from accounts.models import Account, Hookup
from accounts.moves import list_new_reads
from accounts.objections import already_billed, hookup_objections
from accounts.reads import question_reads
from accounts.status_history import follow_hookups
from office.admin.base import Rows
from office.admin.facts import load_tariff
from tariffs.engine.volume_rules import Role


class _HookupFormSet(forms.BaseInlineFormSet):  # type: ignore[type-arg]
    def clean(self) -> None:
        if any(self.errors):
            return
        account = self.instance
        stored = Hookup.objects.filter(account=account).in_bulk() if account.pk else {}
        kept: list[Any] = []
        for form in self.forms:
            old = stored.get(form.instance.pk)
            if not form.cleaned_data.get("DELETE"):
                kept += [form] if old or form.has_changed() else []
            elif old and old.billed_reads.filter(bill__reversal__isnull=False).exists():
                raise forms.ValidationError("A canceled bill shows this meter, so it must stay.")
            elif old and account.billed_to and old.start_date < account.billed_to:
                raise forms.ValidationError(
                    f"Deleting this {already_billed(account)}. Give it an end date."
                )
        if not kept and (stored or not account.pk):
            raise forms.ValidationError(
                "Add a row with the start date, and the meter if there is one."
            )
        for form in kept:
            form.instance.account = account
        beside = [form.instance for form in kept]
        for form in kept:
            hookup, others = form.instance, []
            if hookup.meter:
                others = [
                    f.instance for f in kept if f is not form and f.instance.meter == hookup.meter
                ]
                others += hookup.meter.hookups.exclude(pk__in=stored).select_related("account")
            for field, reason in hookup_objections(hookup, stored.get(hookup.pk), others, beside):
                form.add_error(field, f"This {reason}.")

    def save(self, commit: bool = True) -> Any:
        stored = Hookup.objects.filter(account=self.instance).in_bulk()
        hookups = super().save(commit)
        question_reads(read for h in hookups for read in list_new_reads(h, stored.get(h.pk)))
        follow_hookups(self.instance)
        return hookups


def shows_roles(request: HttpRequest, account: Account | None) -> bool:
    """With only water to bill, every meter is a main one."""
    if len(load_tariff(request).services) > 1:
        return True
    return account is not None and account.hookups.exclude(role=Role.MAIN).exists()


class HookupRows(Rows):
    model = Hookup
    formset = _HookupFormSet
    autocomplete_fields = ["meter"]
    verbose_name = "meter"
    verbose_name_plural = "Meters: the account closes when the last one ends"

    def get_min_num(self, request: HttpRequest, obj: Any = None, **kwargs: Any) -> int:
        """A pending account has no meter until its service starts."""
        return 1 if obj is None or obj.hookups.exists() else 0

    def get_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        dates = ["start_date", "start_read", "end_date", "end_read"]
        return ["meter", *(["role"] if shows_roles(request, obj) else []), *dates, "line_size"]
