from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest

from basics.figures import counted
from billing.jobs import dispatch
from billing.models import Mail
from office.admin.base import Log, staff


class _Status(admin.SimpleListFilter):
    title = parameter_name = "status"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("waiting", "Waiting"), ("failed", "Refused or delayed")]

    def queryset(self, request: HttpRequest, mail: Any) -> QuerySet[Mail] | None:
        return {"waiting": mail.waiting(), "failed": mail.exclude(error="")}.get(self.value() or "")


@admin.register(Mail)
class OutboxScreen(Log):
    list_display = ["to", "subject", "created_at", "status", "error"]
    list_filter = [_Status]
    search_fields = ["to", "subject"]
    ordering = ["-pk"]
    # Never the body: an invitation's link would let whoever reads it set the customer's password.
    fields = ["to", "subject", "created_at", "status", "error", "attempts", "message_id"]
    readonly_fields = ["status"]
    actions = ["retry"]

    def has_retry_permission(self, request: HttpRequest) -> bool:
        return staff(request).has_perm("billing.retry_mail")

    @admin.action(description="Try again now", permissions=["retry"])
    def retry(self, request: HttpRequest, selected: Any) -> None:
        chosen = Mail.objects.filter(pk__in=list(selected.values_list("pk", flat=True)))
        chosen.filter(refused=True).update(refused=False, done_at=None, queued_at=None)
        chosen.hurry()
        self.message_user(request, f"Trying {counted(chosen.waiting().count(), 'email')} again.")
        dispatch.queue(chosen)
