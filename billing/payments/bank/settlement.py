"""Posts each debit on the day that it takes effect, and drops those that have lapsed."""

from collections.abc import Callable
from datetime import date, timedelta

from django.db import transaction
from django.db.models import QuerySet

from accounts import audit
from accounts.locks import lock
from accounts.models import Account, Utility
from billing.mail.payers import tell
from billing.models import BankDay, Debit, Payment
from billing.payments.bank import consent, due
from billing.payments.posting import post_payment

_AT_A_TIME = 100


def settle(
    debits: QuerySet[Debit], today: date, after_each: Callable[[], object] = lambda: None
) -> None:
    ripe = debits.filter(status=Debit.Status.FILED, file__sent__isnull=False, effective__lte=today)
    while ids := list(ripe.values_list("account", flat=True)[:_AT_A_TIME]):
        with transaction.atomic():
            lock(Account.objects.filter(pk__in=ids))
            for debit in ripe.filter(account__in=ids).order_by("pk"):
                post(debit, debit.date)
                if debit.payment:
                    tell(debit.authorization, "receipt", payment=debit.payment, debit=debit)
        after_each()


def post(debit: Debit, day: date) -> None:
    """The caller holds the account's lock."""
    if debit.taken:
        payment = Payment(
            account_id=debit.account_id,
            date=day,
            amount=debit.taken,
            method=Payment.Method.DEBIT,
            reference=f"ACH-{debit.trace[8:]}",
            counts_from=min(debit.counts_from, day),
        )
        post_payment(payment)
        debit.payment = payment
    debit.status, debit.effective = Debit.Status.DONE, day
    debit.save()


def _drop_lapsed(today: date) -> None:
    """Not before its day, since a check that paid the bill may yet bounce."""
    ids = due.list_accounts(today - timedelta(1))
    for at in range(0, len(ids), _AT_A_TIME):
        with transaction.atomic():
            lock(Account.objects.filter(pk__in=(chunk := ids[at : at + _AT_A_TIME])))
            for debit, *_, why, lapses in list(due.list_lines(today, chunk)):
                if lapses and debit.day < today:
                    debit.status, debit.note = Debit.Status.CANCELED, why
                    debit.save()
                    # A statement says that another payment lowers its debit.
                    if debit.retry or not debit.bill_id:
                        consent.tell_not_taken(debit)


def catch_up(today: date, after_each: Callable[[], object] = lambda: None) -> None:
    settle(Debit.objects.all(), today, after_each)
    _drop_lapsed(today)


def do_job(job: BankDay) -> None:
    with audit.acting("Bank debits"):
        catch_up(job.day, job.renew)
    job.finish()


def schedule() -> None:
    if Debit.objects.filter(status__in=[Debit.Status.WAITING, Debit.Status.FILED]).exists():
        BankDay.objects.get_or_create(day=Utility.current().today())
