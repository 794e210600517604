"""Consent to debits that a customer gives staff, on paper or by phone."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse

from accounts.models import Access, Account, Utility
from basics.forms import OnceForm
from billing.jobs import dispatch
from billing.ledger.debts import load_debt
from billing.models import Authorization, PaymentSetup
from billing.payments.bank import consent
from billing.payments.bank.forms import BankForm
from billing.wording.translation import speaking
from office.admin.base import Screen, posted, staff
from office.fields import Dollars

_GIVEN = [Authorization.Given.PAPER, Authorization.Given.PHONE]


class _AutopayForm(BankForm, OnceForm):
    given = forms.ChoiceField(
        label="The customer agreed",
        choices=[(each, each.label) for each in _GIVEN],
        help_text="Keep the signed form, or a recording of the call, for two years after it ends.",
    )
    email = forms.EmailField(label="Email a confirmation to", required=False, max_length=254)

    def clean(self) -> None:
        super().clean()
        if self.cleaned_data.get("given") == "phone" and self.cleaned_data.get("email") == "":
            self.add_error("email", "Consent by phone must be confirmed in writing.")


class _PaymentForm(_AutopayForm):
    amount = Dollars()
    field_order = ["amount"]


def _record(screen: Screen, request: HttpRequest, account: Account, once: bool) -> HttpResponse:
    screen.require(PaymentSetup.current().bank_debits)
    owed = load_debt(account).payable(Utility.current().today())
    initial = {"holder": account.customer.name, "email": account.customer.email, "amount": owed}
    form = (_PaymentForm if once else _AutopayForm)(posted(request), initial=initial)

    def do(data: dict[str, Any]) -> str:
        own = {name: data[name] for name in ("given", "email", "occasion")}
        new = Authorization(account=account, language=account.language, by=staff(request), **own)
        given = consent.give(new, form.details, data.get("amount"))
        dispatch.queue(account.mail.all())
        return f"Recorded: {given}." + " It starts with the next bill." * (not once)

    with speaking(account.language):
        words = consent.word_consent(account, owed if once else None)
    if once:
        text = f"The customer must agree to this, with the amount that you enter: “{words}”"
        return screen.act(request, account, form, "Take a bank payment", text, do)
    text = f"The customer must agree to this: “{words}”"
    return screen.act(request, account, form, "Enroll in autopay", text, do)


def autopay(screen: Screen, request: HttpRequest, account: Account) -> HttpResponse:
    return _record(screen, request, account, False)


def debit(screen: Screen, request: HttpRequest, account: Account) -> HttpResponse:
    return _record(screen, request, account, True)


def stop_for(screen: Screen, request: HttpRequest, account: Account, lost: list[Access]) -> None:
    """A login that has lost the account could neither see nor stop what it agreed to."""
    online = account.authorizations.filter(given=Authorization.Given.ONLINE)
    for given in filter(consent.can_withdraw, online.filter(by__in=[a.user_id for a in lost])):
        consent.withdraw(given, "Its login lost access")
        dispatch.queue(account.mail.all())
        screen.message_user(request, f"Stopped, since that login gave it: {given}.", "warning")
