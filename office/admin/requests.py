"""The queue of what customers have asked on the portal."""

from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Case, When
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from accounts.links import public_link
from accounts.models import Account, Read
from billing.models import Request
from billing.runs.requests import answer_request
from office.admin.base import Log, posted, staff


class _AnswerForm(forms.Form):
    reply = forms.CharField(
        max_length=2000,
        required=False,
        widget=forms.Textarea({"rows": 4}),
        help_text="The customer gets it by email, and sees it on the portal.",
    )
    account = forms.ModelChoiceField(
        Account.objects.all(),
        to_field_name="number",
        required=False,
        widget=forms.TextInput,
        label="Number of the account that you opened",
        help_text="Their login is linked to it.",
        error_messages={"invalid_choice": "There is no account with that number."},
    )

    def __init__(self, data: Any, asked: Request) -> None:
        super().__init__(data)
        self.declined = "decline" in self.data
        self.fields["reply"].required = self.declined or asked.kind == Request.Kind.QUESTION
        if asked.kind != Request.Kind.START or self.declined:
            del self.fields["account"]


@admin.register(Request)
class RequestScreen(Log):
    list_display = ["__str__", "kind", "account", "by", "at", "status"]
    list_select_related = ["account__customer", "by"]
    list_filter = ["status", "kind"]
    search_fields = ["account__number", "account__customer__name", "by__email", "name"]

    def get_ordering(self, request: HttpRequest) -> list[Any]:
        """The open ones first, from the oldest."""
        return [Case(When(status=Request.Status.OPEN, then="pk")).asc(nulls_last=True), "-pk"]

    def change_view(
        self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any
    ) -> HttpResponse:
        asked = self.record(request, object_id)
        form = _AnswerForm(posted(request), asked)
        self.require(not form.is_bound or staff(request).has_perm("billing.change_request"))
        if form.is_valid():
            try:
                self.message_user(request, self._answer(request, asked, form), "success")
                return redirect("admin:billing_request_changelist")
            except forms.ValidationError as error:
                form.add_error(None, error.messages)
        reads: list[Read] = []
        if asked.meter and asked.date:
            own = asked.meter.reads.order_by("-date")
            reads = [
                *own.filter(date__gt=asked.date).reverse()[:1],
                *own.filter(date__lte=asked.date)[:3],
            ]
        context = {"original": asked, "asked": asked, "form": form, "reads": reads}
        return self.page(request, "request", f"{asked}: {asked.get_kind_display()}", **context)

    def _answer(self, request: HttpRequest, asked: Request, form: _AnswerForm) -> str:
        reply, opened = form.cleaned_data["reply"], form.cleaned_data.get("account")
        if asked.status == Request.Status.OPEN:
            if asked.meter and not form.declined:
                self.require(staff(request).has_perm("accounts.change_read"))
            if opened:
                self.require(staff(request).has_perm("accounts.invite_customer"))
        link = public_link(request, "/")
        if answer_request(asked, reply, link, declined=form.declined, opened=opened):
            return f"{asked} is answered, and the customer is being told."
        return "It was already answered."
