"""Payments from another program, which names each with a key so that it can safely send again."""

from django.db import IntegrityError, transaction

from billing.models import Payment
from billing.payments.posting import post_payment

_COMPARED = ("account_id", "date", "amount", "method", "reference")


class DuplicatePaymentError(Exception):
    """The same payment was posted under another key, or under none."""


class KeyReusedError(Exception):
    """The key names a different payment."""


def post_once(payment: Payment) -> tuple[Payment, bool]:
    """Posts a payment unless its `key` has been. Gives the stored one, and whether it is new."""
    try:
        with transaction.atomic():
            post_payment(payment)
    except IntegrityError:
        if (stored := Payment.objects.filter(key=payment.key).first()) is None:
            raise DuplicatePaymentError(
                "The account already has a payment with this date, amount and reference."
            ) from None
        if any(getattr(stored, name) != getattr(payment, name) for name in _COMPARED):
            raise KeyReusedError(
                f"This key was used for payment {stored.pk}, which differs."
            ) from None
        return stored, False
    return payment, True
