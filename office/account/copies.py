"""What a customer asks to have: a bill again, or the account's history."""

from io import BytesIO
from typing import Any

from django import forms
from django.conf import settings
from django.http import FileResponse, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse

from accounts import audit
from accounts.calendar import months_after
from accounts.models import Account, Utility
from basics.figures import dates_text
from basics.forms import OnceForm
from billing.explaining.ledger import compile_history
from billing.explaining.printout import render_history
from billing.models import Bill
from billing.statements.resending import check_sendable, resend_bill
from office.admin.base import Screen, page_of, posted
from tariffs.forms import Day


class _SendForm(OnceForm):
    email = forms.EmailField(label="Send it to", max_length=254)


def send_bill(screen: Screen, request: HttpRequest, bill: Bill) -> HttpResponse:
    account = bill.account
    form = _SendForm(posted(request), initial={"email": account.customer.email})
    form.fields["email"].help_text = (
        "A copy to any address but the customer's own leaves out the online code. "
        "The address on file does not change."
    )
    try:
        if not form.is_valid():
            check_sendable(bill)
            text = f"{bill} of account {account} goes by email, as a PDF."
            link = reverse("admin:bill_pdf", args=[bill.pk]), "Or open it to print."
            return screen.ask(request, bill, form, "Send again", text, link=link)
        address = form.cleaned_data["email"]
        mail = resend_bill(bill, address, form.cleaned_data["occasion"])
    except forms.ValidationError as error:
        screen.message_user(request, error.messages[0], "warning")
        return redirect(page_of(bill))
    if mail is None:
        screen.message_user(request, f"{bill} was already sent to {address}.")
    elif mail.is_held_back:
        said = f"This is a rehearsal, so the email to {address} is held back in the outbox."
        screen.message_user(request, said, "warning")
    else:
        screen.message_user(request, f"{bill} is on its way to {address}.", "success")
    return redirect(page_of(account if request.user.has_perm("accounts.view_account") else bill))


class _HistoryForm(forms.Form):
    first = Day(label="From")
    last = Day(label="Through")
    language = forms.ChoiceField(choices=settings.LANGUAGES)

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        if "first" in data and "last" in data and data["last"] < data["first"]:
            self.add_error("last", "This is before the first day.")
        return data


def print_history(screen: Screen, request: HttpRequest, account: Account) -> HttpResponseBase:
    """The form leads to the PDF's own address, so that a browser can save or reload it."""
    if request.method != "POST" and (asked := _HistoryForm(request.GET)).is_valid():
        data = asked.cleaned_data
        pdf = render_history(
            compile_history(account, data["first"], data["last"]), data["language"]
        )
        return FileResponse(BytesIO(pdf), filename=f"history-{account.pk}.pdf")
    today = Utility.current().today()
    year_before = months_after(min(account.closing_day, today), -12)
    usual = {"first": year_before, "last": today, "language": account.language}
    if (form := _HistoryForm(posted(request), initial=usual)).is_valid():
        days = dates_text(form.cleaned_data["first"], form.cleaned_data["last"])
        audit.note(account, f"Printed its history for {days}.")
        return redirect(reverse("admin:account_print", args=[account.pk], query=form.cleaned_data))
    text = (
        "It lists each charge and payment, with the balance after it, and the water billed. "
        "It has no notes, so you can hand it to the customer."
    )
    return screen.ask(request, account, form, "Print the history", text)
