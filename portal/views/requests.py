"""What a customer can ask of the office."""

import secrets
from datetime import date, timedelta
from typing import Any

from allauth.decorators import rate_limit
from django import forms
from django.contrib import messages
from django.db.models import Q
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from accounts.links import public_link
from accounts.models import Account, Meter, User, Utility
from accounts.status import list_unended_hookups
from accounts.usage import Reading, registers_of
from basics.figures import dollars, number_text
from billing.models import Bill, Request
from billing.runs import requests as answering
from billing.wording.filters import day
from billing.wording.translation import spoken
from portal import fields
from portal.limits import limit_by_account
from portal.views.base import account_page, own_accounts, posted, private, visitor
from tariffs.forms import Day


def _message(label: Any = None, *, required: bool = False) -> forms.Field:
    label, box = label or _("Anything else we should know"), forms.Textarea({"rows": 4})
    return forms.CharField(label=label, max_length=2000, required=required, widget=box)


class _Form(forms.Form):
    """Its fields are those of a Request."""

    occasion = forms.SlugField(
        max_length=40, widget=forms.HiddenInput, initial=lambda: secrets.token_hex(16)
    )
    title: Any
    text: Any

    def clean_date(self) -> date:
        chosen: date = self.cleaned_data["date"]
        first, last = self.days(Utility.current().today())
        if not first <= chosen <= last:
            days = {"first": day(first), "last": day(last)}
            raise forms.ValidationError(gettext("Choose a day from %(first)s to %(last)s.") % days)
        return chosen

    def days(self, today: date) -> tuple[date, date]:
        return today - timedelta(30), today + timedelta(365)


class _AccountForm(_Form):
    def __init__(self, data: Any, account: Account, by: User, **kwargs: Any) -> None:
        super().__init__(data, **kwargs)
        self.account, self.by = account, by


class _ReadForm(_AccountForm):
    title = _("Send a meter read")
    text = _("We check each read before it is used on a bill.")
    meter: Any = forms.ModelChoiceField(Meter.objects.none(), label=_("Meter"), empty_label=None)
    date = Day(label=_("Day you read it"), initial=lambda: Utility.current().today())
    read = fields.Quantity(
        label=_("Meter reading"), help_text=_("As the meter shows it, like the reads on your bill.")
    )
    message = _message()

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        meters = Meter.objects.filter(hookups__in=list_unended_hookups(self.account))
        self.fields["meter"].queryset = meters  # type: ignore[attr-defined]

    def days(self, today: Any) -> Any:
        billed = self.account.billed_to or self.account.billed_through or today - timedelta(365)
        return min(billed + timedelta(1), today), today

    def clean(self) -> None:
        if self.errors:
            return
        meter, taken, value = (self.cleaned_data[name] for name in ("meter", "date", "read"))
        register = [r for r in registers_of(self.account) if r.meter == meter][-1].only_actual()
        earlier = register.between(register.hookup.start_date, taken - timedelta(1))
        later = register.between(taken + timedelta(1), register.hookup.until)
        if taken <= register.hookup.start_date:
            self.add_error("date", gettext("That meter was not yet in service."))
        elif meter.misfit(value):
            self.add_error("read", gettext("That has more digits than the meter does."))
        elif earlier and register.advance(earlier[-1], Reading(taken, value)) is None:
            last = {"read": number_text(earlier[-1].value), "day": day(earlier[-1].date)}
            self.add_error(
                "read", gettext("That is lower than the read of %(read)s on %(day)s.") % last
            )
        elif later and register.advance(Reading(taken, value), later[0]) is None:
            last = {"read": number_text(later[0].value), "day": day(later[0].date)}
            self.add_error(
                "read", gettext("That is higher than the read of %(read)s on %(day)s.") % last
            )


class _QuestionForm(_AccountForm):
    title = _("Question a bill")
    text = _("The bill's due date stays the same unless we tell you otherwise.")
    bill: Any = forms.ModelChoiceField(
        Bill.objects.none(), label=_("Bill"), empty_label=None, to_field_name="number"
    )
    message = _message(_("Your question"), required=True)
    phone = fields.phone()

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        choice: Any = self.fields["bill"]
        choice.label_from_instance = lambda bill: f"{day(bill.issued)}: {dollars(bill.total)}"
        choice.queryset = Bill.objects.issued().filter(account=self.account).order_by("-end")


class _StopForm(_AccountForm):
    title = _("Stop service")
    text = _("We will confirm the day, read the meter, and send your final bill.")
    date = Day(label=_("Day to stop"))
    mailing_address = fields.address(_("Forwarding address"))
    phone = fields.phone()
    message = _message()

    def clean_date(self) -> Any:
        if billed := answering.find_billed_past(self.account, self.cleaned_data["date"]):
            text = gettext(
                "Your bills already cover service up to %(day)s. Choose that day or a later one. "
                "If you left earlier, call us."
            )
            raise forms.ValidationError(text % {"day": day(billed)})
        return super().clean_date()

    def clean(self) -> None:
        own = self.account.requests.holding([self.account.pk]).filter(by=self.by)
        earlier = own.exclude(occasion=self.cleaned_data.get("occasion", "")).first()
        if earlier and earlier.date:
            text = gettext(
                "You have already asked to stop service on %(day)s. To change that, first call it "
                "off under Requests."
            )
            raise forms.ValidationError(text % {"day": day(earlier.date)})


class _StartForm(_Form):
    title = _("Start service")
    text = _("We will confirm the day, and tell you of any deposit or fee.")
    name = forms.CharField(
        label=_("Name for the account"),
        max_length=150,
        widget=forms.TextInput({"autocomplete": "name"}),
    )
    service_address = fields.address(_("Service address"))
    date = Day(label=_("Day to start"))
    mailing_address = fields.address(
        _("Mailing address"),
        required=False,
        help_text=_("Leave it empty to use the service address."),
    )
    phone = fields.phone()
    message = _message()


def _offered(account: Account) -> dict[str, type[_AccountForm]]:
    meters = list(list_unended_hookups(account).values_list("meter", flat=True))
    forms_: list[tuple[str, type[_AccountForm], object]] = [
        (Request.Kind.READ, _ReadForm, any(meters)),
        (Request.Kind.QUESTION, _QuestionForm, account.billed_to),
        (Request.Kind.STOP, _StopForm, meters),
    ]
    return {kind: form for kind, form, possible in forms_ if possible}


@account_page
def requests(request: HttpRequest, account: Account) -> HttpResponse:
    """Each login sees its own, since a tenant and an owner may share an account."""
    own = visitor(request).requests.select_related("account", "bill", "meter")
    own = own.prefetch_related("orders", "start_orders")
    context = {
        "account": account,
        "tab": "requests",
        "offered": [(kind, form.title) for kind, form in _offered(account).items()],
        "requests": own.filter(account=account) | own.filter(account=None),
    }
    return render(request, "portal/requests.html", context)


@account_page
@limit_by_account("send_request")
def ask(request: HttpRequest, account: Account, kind: str) -> HttpResponse:
    if (form := _offered(account).get(kind)) is None:
        raise Http404
    initial = {"bill": request.GET.get("bill"), "phone": account.customer.phone}
    return _take(
        request, form(posted(request), account, visitor(request), initial=initial), kind, account
    )


@private
@rate_limit(action="send_request")
def start(request: HttpRequest) -> HttpResponse:
    return _take(request, _StartForm(posted(request)), Request.Kind.START, None)


def _take(request: HttpRequest, form: _Form, kind: str, account: Account | None) -> HttpResponse:
    if not form.is_valid():
        context = {"account": account, "tab": "requests", "form": form}
        return render(request, "portal/request.html", context)
    given = form.cleaned_data | {"kind": kind, "account": account, "language": spoken()}
    Request.objects.get_or_create(by=visitor(request), occasion=given["occasion"], defaults=given)
    messages.success(request, _("We have your request, and will email you our answer."))
    return redirect(_find_list(request, account))


@private
def call_off(request: HttpRequest, pk: int) -> HttpResponse:
    """Only the login that asked may, and only while it can see the account."""
    own = visitor(request).requests.filter(Q(account=None) | Q(account__in=own_accounts(request)))
    asked = get_object_or_404(own, pk=pk)
    back = _find_list(request, asked.account)
    if request.method != "POST" and asked.can_be_called_off:
        context = {"account": asked.account, "tab": "requests", "asked": asked, "back": back}
        return render(request, "portal/call_off.html", context)
    is_done = request.method == "POST" and answering.call_off(asked, "", public_link(request, "/"))
    if is_done or asked.status == Request.Status.CALLED_OFF:
        messages.success(request, _("It is called off."))
    else:
        messages.warning(request, _("That can no longer be called off here. Please call us."))
    return redirect(back)


def _find_list(request: HttpRequest, account: Account | None) -> str:
    """The address of the page that lists a request about the account, or about none."""
    account = account or visitor(request).accounts.first()
    return reverse("requests", args=[account.pk]) if account else reverse("link")
