from typing import Any

from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import Http404, HttpRequest
from django.utils.formats import date_format
from django.utils.html import format_html, format_html_join
from django.utils.timezone import localtime

from accounts import audit
from accounts.models import Account, Change, Read
from office.admin.base import Log


def _concern(account: Account) -> Q:
    """Matches the changes to an account, its customer, its premises, and its meters and reads."""
    meters = [hookup.meter for hookup in account.hookups.all() if hookup.meter]
    own = Q(account_id=account.pk)
    for record in (account, account.customer, account.premises, *meters):
        own |= Q(model=audit.label(record), record_id=record.pk)
    return own | Q(model="accounts.read", record_id__in=Read.objects.filter(meter__in=meters))


def list_changes(account: Account) -> QuerySet[Change]:
    return Change.objects.filter(_concern(account))


class _Of(admin.SimpleListFilter):
    """A record's History button links here. An account's includes its customer and meters."""

    title, parameter_name = "record", "of"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [(value, "One record")] if (value := self.value()) else []

    def queryset(self, request: HttpRequest, changes: QuerySet[Change]) -> QuerySet[Change] | None:
        if not (value := self.value()):
            return None
        model, _, pk = value.partition(" ")
        if not pk.isdecimal() or len(pk) > 18:
            raise Http404
        own = Q(model=model, record_id=pk)
        if model == "accounts.read":
            own |= Q(pk__in=Read.objects.filter(pk=pk).values("imported"))
        if model == "accounts.account" and (account := Account.objects.filter(pk=pk).first()):
            own = _concern(account)
        return changes.filter(own)


@admin.register(Change)
class ChangeScreen(Log):
    list_display = fields = readonly_fields = ["when", "who", "record", "details"]
    list_select_related = ["by"]
    list_filter = [_Of]
    search_fields = ["record", "action", "source", "by__email"]

    def when(self, change: Change) -> str:
        return date_format(localtime(change.at), "M\xa0j,\xa0Y, g:i\xa0A")

    def who(self, change: Change) -> str:
        if change.by is None:
            return change.source
        return str(change.by) if change.source == "Office" else f"{change.by}: {change.source}"

    def details(self, change: Change) -> str:
        rows = (
            (name, f"{old} → " if old else "", new or "empty") for name, old, new in change.fields
        )
        lines = format_html_join("", "<br>{}: {}{}", rows)
        return format_html('<div class="office-text"><b>{}</b>{}</div>', change.action, lines)
