from django.db import transaction

from billing.mail import outbox
from billing.models import Statement
from billing.statements.storage import stored_pdf


def prepare(statement: Statement) -> None:
    """Stores the PDF, and writes its email if the customer has an address."""
    stored_pdf(statement)
    bill = statement.bill
    with transaction.atomic():
        if statement.finish() and (address := bill.account.customer.email):
            outbox.write(
                address, "statement", {"bill": bill, "utility": bill.letterhead}, statement
            )
