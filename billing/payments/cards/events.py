"""Stripe's events, from its webhook or from our own look every quarter of an hour."""

from contextlib import suppress
from datetime import timedelta
from uuid import UUID

from django.db.models import Q
from django.utils import timezone

from billing.models import CardEvent, CardPayment, CardSweep, PaymentSetup
from billing.payments.cards import gateway
from billing.payments.cards.reconciliation import reconcile

_MINUTES_APART = 15
# For an event that is listed late, or that came before we knew its payment's id.
_OVERLAP = timedelta(1)
_EVENTS_KEPT = timedelta(28)
# Longer than a cardholder has to dispute a charge.
_MAY_CHANGE_FOR = timedelta(366)


def note(event: gateway.Event) -> CardEvent | None:
    """None if it is about something else on the same Stripe account."""
    ours = Q(intent=event.intent) if event.intent else Q(pk=None)
    with suppress(ValueError):
        ours |= Q(key=UUID(event.key))
    card = CardPayment.objects.filter(ours).first()
    return _job(event.id, card) if card else None


def _job(name: str, card: CardPayment) -> CardEvent:
    return CardEvent.objects.get_or_create(event=name, defaults={"card": card})[0]


def do_event(job: CardEvent) -> None:
    reconcile(job.card)
    job.finish()


def do_sweep(job: CardSweep) -> None:
    now, cards = timezone.now(), CardPayment.objects.all()
    done = CardSweep.objects.exclude(done_at=None).order_by("slot").last()
    since = (done.slot if done else cards.earliest("pk").at) - _OVERLAP
    for event in gateway.fetch_events(since):
        note(event)
        job.renew()
    unsure = Q(status=CardPayment.Status.OPEN)
    if since < now - _EVENTS_KEPT:
        unsure |= Q(status=CardPayment.Status.PAID, at__gt=since - _MAY_CHANGE_FOR)
    for card in cards.filter(unsure).exclude(events__in=CardEvent.objects.waiting()):
        _job(f"sweep {job.pk}, card {card.pk}", card)
    job.finish()
    CardSweep.objects.filter(slot__lt=job.slot).exclude(done_at=None).delete()


def schedule() -> None:
    now = timezone.now()
    slot = now.replace(minute=now.minute - now.minute % _MINUTES_APART, second=0, microsecond=0)
    if PaymentSetup.current().stripe_key and CardPayment.objects.exists():
        if not CardSweep.objects.filter(Q(slot=slot) | Q(done_at=None)).exists():
            CardSweep.objects.get_or_create(slot=slot)
