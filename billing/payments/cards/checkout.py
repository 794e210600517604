"""Sending a customer to Stripe's page, and closing that page."""

from collections.abc import Callable

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext

from accounts.changes import announce
from accounts.locks import lock_account
from accounts.models import User, Utility
from accounts.rehearsal import is_rehearsing
from billing.ledger import pending
from billing.models import CardPayment, PaymentSetup
from billing.payments.cards import gateway
from billing.payments.cards.reconciliation import reconcile


def is_offered(setup: PaymentSetup, user: User) -> bool:
    """A test key takes no money, so a real customer must not settle a bill with it."""
    may_use = setup.stripe_is_live or user.is_staff or settings.CURBSTOP_DEMO
    return bool(setup.cards and may_use) and not is_rehearsing()


def start(new: CardPayment, addresses: Callable[[CardPayment], tuple[str, str]]) -> CardPayment:
    """`addresses` gives the pages to come back to, with and without paying.

    One occasion opens one checkout. Raises GatewayError.
    """
    own = pending.list_open_cards().filter(account=new.account, by=new.by)
    for earlier in own.exclude(occasion=new.occasion):
        # It may still be open in another tab.
        close(earlier)
        if earlier.status == CardPayment.Status.PAID:
            raise ValidationError(
                gettext("Your last card payment has just gone through. Check your balance first.")
            )
    given = {name: getattr(new, name) for name in ("account", "by", "amount", "language")}
    card, _ = CardPayment.objects.get_or_create(occasion=new.occasion, defaults=given)
    if any(getattr(card, name) != value for name, value in given.items()) or (
        card.status == CardPayment.Status.UNPAID
    ):
        raise ValidationError(gettext("That payment was not finished. Please start again."))
    if not card.session:
        row = CardPayment.objects.filter(pk=card.pk, session="")
        names = {"name": Utility.current().name, "number": card.account.number}
        title = gettext("%(name)s, account %(number)s") % names
        try:
            session, url = gateway.open_checkout(card, title, *addresses(card))
        except gateway.GatewayError as error:
            row.update(status=CardPayment.Status.UNPAID, problem=f"It could not start. {error}")
            raise
        with transaction.atomic():
            lock_account(card.account)
            row.update(session=session, url=url, status=CardPayment.Status.OPEN, problem="")
            announce([card.account_id])
        card.refresh_from_db()
    return card


def close(card: CardPayment) -> None:
    """It may turn out to be paid. Raises GatewayError."""
    if card.session:
        gateway.close_checkout(card.session)
    else:
        CardPayment.objects.filter(pk=card.pk, session="").update(status=CardPayment.Status.UNPAID)
    reconcile(card)
