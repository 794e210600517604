"""Sending a bill again, to its customer or to whoever they name."""

from copy import copy

from django.core.exceptions import ValidationError
from django.db import transaction

from accounts import audit
from accounts.locks import lock_account
from billing.jobs import dispatch
from billing.mail import outbox
from billing.models import Bill, Mail
from billing.statements.pdf import render_pdf
from billing.statements.storage import fetch_pdf


def check_sendable(bill: Bill) -> None:
    """Only a bill that stands goes out, so that nobody is asked for what they don't owe."""
    if not bill.number:
        raise ValidationError("This is a draft, so it can't be sent.")
    if bill.cancels_id:
        raise ValidationError(f"{bill} only cancels another bill, so it can't be sent.")
    if not Bill.objects.issued().filter(pk=bill.pk).exists():
        later = bill.find_current().order_by("number").first()
        instead = f" Send bill {later.number}, which replaces it." if later else ""
        raise ValidationError(f"{bill} was canceled, so it can't be sent.{instead}")


@transaction.atomic
def resend_bill(bill: Bill, address: str, occasion: str) -> Mail | None:
    """One occasion sends to an address once. After that it gives None."""
    account = lock_account(bill.account)
    message_id = outbox.name_message(f"bill {bill.pk} to {address.lower()} on {occasion}")
    if Mail.objects.filter(message_id=message_id).exists():
        return None
    check_sendable(bill)
    about = {"account": account, "resent": bill, "message_id": message_id}
    mail = outbox.write(address, "statement_again", {"bill": bill}, bill.language, **about)
    audit.note(bill, f"Sent again to {address}.")
    dispatch.queue(mail.row)
    return mail


def make_attachment(bill: Bill, address: str) -> bytes:
    """The statement as it was sent. For anyone but the customer, it has no code for the portal."""
    if address.lower() == bill.account.customer.email.lower():
        return fetch_pdf(bill.statement)
    without_code = copy(bill)
    without_code.link_code = ""
    return render_pdf(without_code)
