"""Giving and withdrawing consent to debits."""

from dataclasses import dataclass, field
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.translation import gettext

from accounts.changes import announce, as_one_change
from accounts.locks import lock_account
from accounts.models import Account, Utility
from basics.figures import dollars
from billing.encryption import decrypt, encrypt
from billing.ledger.debts import load_debt
from billing.mail import payers
from billing.models import Authorization, BankAccount, Debit, PaymentSetup
from billing.payments.bank import numbers, promises
from billing.payments.bank.forecast import find_payment_day
from billing.payments.bank.nacha.records import MOST
from billing.wording.translation import speaking


@dataclass(frozen=True)
class Details:
    holder: str
    routing: str
    number: str = field(repr=False)
    savings: bool = False
    business: bool = False


def find_autopay(account: Account) -> Authorization | None:
    return account.authorizations.on_autopay().select_related("bank").first()


def check_amount(account: Account, amount: Decimal) -> None:
    if amount > (most := min(load_debt(account).payable(Utility.current().today()), MOST)):
        text = gettext("A bank payment can be at most what is owed and not yet pending: %(most)s.")
        raise ValidationError(text % {"most": dollars(most)})


def is_same_payer(one: Authorization, other: Authorization) -> bool:
    return payers.find_reader(one).address == payers.find_reader(other).address


def _announced(account: Account) -> QuerySet[Debit]:
    return account.debits.waiting().filter(bill__isnull=False, retry=0).order_by("day")


def word_consent(account: Account, amount: Decimal | None) -> str:
    """In the active language: of one debit, or with no amount, of autopay."""
    utility, setup = Utility.current(), PaymentSetup.current()
    announced = _announced(account)
    context = {
        "utility": utility,
        "account": account,
        "amount": amount,
        "soonest": find_payment_day(utility.today()),
        "once": amount is not None,
        "announced": [s for s in load_debt(account).debits if s.amount and s.debit in announced],
        "retries": setup.retries,
        "lead": setup.days_ahead + 1,
    }
    return " ".join(render_to_string("shared/consent.txt", context).split())


@transaction.atomic
@as_one_change()
def give(new: Authorization, bank: BankAccount | Details, amount: Decimal | None) -> Authorization:
    """Of one debit, or with no amount, of autopay. One occasion counts once."""
    account, today = lock_account(new.account), Utility.current().today()
    if earlier := Authorization.objects.filter(occasion=new.occasion).first():
        if earlier.account_id != account.pk:
            raise ValidationError(gettext("This form is out of date. Open it again."))
        return earlier
    if amount:
        check_amount(account, amount)
    new.autopay, new.bank = amount is None, _bank_account(account, bank)
    new.is_customers = new.email.lower() == account.customer.email.lower()
    with speaking(new.language):
        new.text = word_consent(account, amount)
    moving = list(_announced(account).values_list("pk", flat=True)) if new.autopay else []
    if old := find_autopay(account) if new.autopay else None:
        _end(old, "Replaced by a new autopay")
    new.save()
    account.debits.filter(pk__in=moving).update(
        authorization=new, status=Debit.Status.WAITING, note=""
    )
    prenotes = account.debits.filter(authorization__bank=new.bank, amount=0)
    if not (new.bank.ready or prenotes.filter(status__in=["waiting", "filed"]).exists()):
        new.debits.create(account=account, amount=0, day=today, counts_from=today)
    if amount:
        new.debits.create(
            account=account, amount=amount, day=find_payment_day(today), counts_from=today
        )
    if old and not is_same_payer(old, new):
        promises.tell(old, "withdrawn")
    promises.tell(new, "authorized", amount=amount, is_change=bool(old))
    promises.review([account.pk])
    announce([account.pk])
    return new


def _bank_account(account: Account, given: BankAccount | Details) -> BankAccount:
    """One that is already known needs no second prenote."""
    usable = account.bank_accounts.filter(refused="")
    if isinstance(given, BankAccount):
        if found := usable.filter(pk=given.pk).first():
            return found
        raise ValidationError(gettext("That bank account can no longer be debited."))
    same = {name: getattr(given, name) for name in ("holder", "routing", "savings", "business")}
    same["last_four"] = numbers.last_four(given.number)
    for known in usable.filter(**same):
        if decrypt(known.number) == given.number:
            return known
    return account.bank_accounts.create(number=encrypt(given.number), **same)


def find_twins(bank: BankAccount) -> list[BankAccount]:
    """It and every other record of the same numbers, which may pay several accounts."""
    alike = BankAccount.objects.filter(routing=bank.routing, last_four=bank.last_four)
    others = [b for b in alike.exclude(pk=bank.pk) if decrypt(b.number) == decrypt(bank.number)]
    return [bank, *others]


@transaction.atomic
def withdraw(given: Authorization, why: str) -> list[Debit]:
    """Gives the debits that it is too late to stop. Doing so again does nothing."""
    lock_account(given.account)
    given.refresh_from_db()
    if can_withdraw(given):
        _end(given, why)
        promises.tell(given, "withdrawn")
        promises.review([given.account_id])
    return _filed(given)


def can_withdraw(given: Authorization) -> bool:
    is_spent = not (given.autopay or given.debits.waiting().exclude(amount=0).exists())
    return not (given.ended_at or is_spent)


def stop(given: QuerySet[Authorization], why: str) -> None:
    """After a return. The caller tells the customer, and holds the account's lock."""
    for each in given.filter(ended_at=None):
        _end(each, why)


def _end(given: Authorization, why: str) -> None:
    given.ended_at, given.why_ended = timezone.now(), why
    given.save()
    waiting = given.debits.waiting()
    # Another consent may be waiting on the same prenote.
    if other := given.bank.authorizations.filter(ended_at=None).first():
        waiting.filter(amount=0).update(authorization=other)
    waiting.cancel(why)
    announce([given.account_id])


def _filed(given: Authorization) -> list[Debit]:
    return list(given.debits.under_way().filter(status=Debit.Status.FILED))


@transaction.atomic
def cancel(debit: Debit, why: str) -> None:
    """One debit alone: any autopay goes on."""
    lock_account(debit.account)
    debit.refresh_from_db()
    if debit.status != Debit.Status.WAITING:
        raise ValidationError(f"It can't be canceled: it is {debit.get_status_display().lower()}.")
    if not debit.authorization.autopay:
        withdraw(debit.authorization, why)
        return
    debit.account.debits.filter(pk=debit.pk).cancel(why)
    announce([debit.account_id])
    debit.refresh_from_db()
    promises.tell(debit.authorization, "not_taken")


def tell_not_taken(debit: Debit, again: bool = False) -> None:
    """Of one in a file that the bank never ran. `again` is for one that goes in another file."""
    promises.tell(debit.authorization, "not_taken", debit=debit, again=again)
