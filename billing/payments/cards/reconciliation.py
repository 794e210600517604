"""Asks Stripe where a payment stands, and brings the ledger to that.

An event only prompts the question, so it makes no difference how often or in what order they come.
"""

from decimal import Decimal

from django.db import transaction
from django.db.models import F
from django.utils import timezone

from accounts import audit
from accounts.changes import announce, as_one_change
from accounts.locks import lock_account
from accounts.models import Utility
from billing.ledger.balances import find_balance
from billing.mail.payers import tell
from billing.models import CardPayment, Payment
from billing.payments.cards import gateway
from billing.payments.posting import post_payment, reverse_payment


def reconcile(card: CardPayment) -> None:
    """Raises GatewayError if Stripe gives no answer. No lock is held while it is asked."""
    row = CardPayment.objects.filter(pk=card.pk)
    with transaction.atomic():
        row.update(asked=F("asked") + 1)
        card.refresh_from_db()
    turn, problem = card.asked, ""
    # With no session, nobody was given a page to pay on.
    truth = gateway.Truth(is_open=timezone.now() < card.expires)
    try:
        truth = gateway.fetch_truth(card.session) if card.session else truth
    except gateway.Unknown:
        problem = "Stripe has no record of it under the present key. Look for it under the old one."
    with transaction.atomic(), audit.acting("Stripe", lambda: None), as_one_change():
        lock_account(card.account)
        card.refresh_from_db(from_queryset=CardPayment.objects.select_for_update())
        if turn > card.answered:
            card.answered, card.problem = turn, problem
            _follow(card, truth)
            card.save()
            announce([card.account_id])


def _follow(card: CardPayment, truth: gateway.Truth) -> None:
    if truth.paid_at is None:
        if card.status == CardPayment.Status.OPEN and not truth.is_open:
            card.status = CardPayment.Status.UNPAID
        return
    card.intent, received = truth.intent, Decimal(truth.cents).scaleb(-2)
    if (received, truth.currency) != (card.amount, "usd"):
        card.status = CardPayment.Status.PAID if card.payment else CardPayment.Status.UNPAID
        card.problem = (
            f"Stripe took {received} {truth.currency.upper()}, which is not what was asked for. "
            "Refund it there, or record it as a payment yourself."
        )
        return
    if not (payment := card.payment):
        card.paid_on = Utility.current().day_of(truth.paid_at)
        payment = Payment(
            account=card.account,
            date=card.paid_on,
            amount=received,
            method=Payment.Method.ONLINE,
            reference=f"CARD-{card.pk}",
        )
        post_payment(payment)
        card.payment, card.status = payment, CardPayment.Status.PAID
        tell(card, "receipt", payment=payment)
    card.taken_back = min(Decimal(truth.refunded + max(truth.disputed, 0)).scaleb(-2), received)
    why = "Disputed" if truth.disputed > 0 else "Refunded" if truth.refunded else "Paid back to us"
    if owed := reverse_payment(payment, f"{why}, says Stripe", total=card.taken_back):
        balance = find_balance(card.account)
        tell(card, "taken_back", payment=payment, owed=owed, balance=balance)
