"""The queue of what customers have asked on the portal."""

from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Case, When
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from accounts.doubts import QuestionedError
from accounts.links import public_link
from accounts.models import Account, Read
from accounts.status import find_move_out
from basics.figures import number_text
from billing.models import Request
from billing.runs.requests import answer_request, call_off, find_billed_past
from office.admin.base import Log, posted, staff
from office.admin.questions import answers
from tariffs.forms import Day


def _account(label: str, help_text: str) -> forms.Field:
    return forms.ModelChoiceField(
        Account.objects.all(),
        to_field_name="number",
        required=False,
        widget=forms.TextInput,
        label=label,
        help_text=help_text,
        error_messages={"invalid_choice": "There is no account with that number."},
    )


class _AnswerForm(forms.Form):
    day = Day(label="Agreed day", required=False)
    follows = _account(
        "Number of the account that is there now, or was last",
        "The crew then gets an order, and their read opens the new account. No bill of the last "
        "customer's goes past the agreed day.",
    )
    account = _account(
        "Number of their account, if you opened it yourself",
        "Their login is linked to it. If it is pending, the crew gets an order to start it.",
    )
    reply = forms.CharField(
        max_length=2000,
        required=False,
        widget=forms.Textarea({"rows": 4}),
        help_text="The customer gets it by email, and sees it on the portal.",
    )
    # How things stood when the page was drawn.
    standing = forms.CharField(required=False, widget=forms.HiddenInput)

    def __init__(self, data: Any, asked: Request) -> None:
        self.asked, self.stands = asked, _describe_standing(asked)
        follows = asked.follows and asked.follows.number
        initial = {"day": asked.date, "follows": follows, "standing": self.stands}
        initial["account"] = asked.account and asked.account.number
        super().__init__(data, initial=initial)
        self.declined, self.called_off = "decline" in self.data, "call_off" in self.data
        self.fields["reply"].required = self.declined or asked.kind == Request.Kind.QUESTION
        if asked.kind != Request.Kind.START or self.declined or self.called_off:
            del self.fields["account"], self.fields["follows"]
        if not asked.can_be_called_off:
            del self.fields["day"]

    def clean(self) -> None:
        if self.asked.is_under_way and self.data.get("standing", self.stands) != self.stands:
            self.data = {**dict(self.data.items()), "standing": self.stands}
            raise forms.ValidationError(
                f"Nothing was saved, since this changed while the page was open. {self.stands} "
                "Answer again if your answer stands."
            )


def _describe_standing(asked: Request) -> str:
    """All that an answer could undo."""
    if asked.meter and asked.date:
        read = asked.meter.reads.filter(date=asked.date).first()
        return f"The read on file for that day is {number_text(read.value) if read else 'none'}."
    if asked.status == Request.Status.AGREED:
        held = f", holding account {asked.follows.number}" if asked.follows else ""
        return f"It is agreed for {asked.date}{held}."
    return "It is not answered."


@admin.register(Request)
class RequestScreen(Log):
    list_display = ["__str__", "kind", "account", "date", "by", "at", "status"]
    list_select_related = ["account__customer", "by"]
    list_filter = ["status", "kind"]
    search_fields = ["account__number", "account__customer__name", "by__email", "name"]

    def get_ordering(self, request: HttpRequest) -> list[Any]:
        """The open ones first, from the oldest, and then the agreed ones, from the soonest."""
        return [
            Case(When(status=Request.Status.OPEN, then="pk")).asc(nulls_last=True),
            Case(When(status=Request.Status.AGREED, then="date")).asc(nulls_last=True),
            "-pk",
        ]

    def change_view(
        self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any
    ) -> HttpResponse:
        asked = self.record(request, object_id)
        form, questioned = _AnswerForm(posted(request), asked), None
        self.require(not form.is_bound or staff(request).has_perm("billing.change_request"))
        if form.is_valid():
            try:
                with answers(request):
                    is_answered = self._answer(request, asked, form)
                said = f"{asked} is answered, and the customer is being told."
                said = said if is_answered else "It was already answered."
                self.message_user(request, said, "success" if is_answered else "warning")
                return redirect("admin:billing_request_changelist")
            except QuestionedError as error:
                questioned = error
            except forms.ValidationError as error:
                form.add_error(None, error.messages)
        context = {"original": asked, "asked": asked, "form": form, "questioned": questioned}
        context["reads"] = _list_nearby_reads(asked)
        context["orders"] = (asked.orders.all() | asked.start_orders.all()).select_related("kind")
        if (leaving := asked.leaving) and asked.date:
            context["moved_out"] = find_move_out(leaving)
            context["billed_past"] = find_billed_past(leaving, asked.date)
        return self.page(request, "request", f"{asked}: {asked.get_kind_display()}", **context)

    def _answer(self, request: HttpRequest, asked: Request, form: _AnswerForm) -> bool:
        given, link = form.cleaned_data, public_link(request, "/")
        if form.called_off:
            return call_off(asked, given["reply"], link)
        if asked.is_under_way:
            if asked.meter and not form.declined:
                self.require(staff(request).has_perm("accounts.change_read"))
            if given.get("account"):
                self.require(staff(request).has_perm("accounts.invite_customer"))
        return answer_request(
            asked,
            given["reply"],
            link,
            declined=form.declined,
            day=given.get("day"),
            opened=given.get("account"),
            follows=given.get("follows"),
        )


def _list_nearby_reads(asked: Request) -> list[Read]:
    if not (asked.meter and asked.date):
        return []
    own = asked.meter.reads.order_by("-date")
    return [*own.filter(date__gt=asked.date).reverse()[:1], *own.filter(date__lte=asked.date)[:3]]
