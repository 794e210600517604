"""Making a file for the bank, and recording whether the bank took it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from string import ascii_uppercase, digits
from zoneinfo import ZoneInfo

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone

from accounts import audit
from accounts.changes import announce, as_one_change
from accounts.doubts import question
from accounts.locks import lock
from accounts.models import Account, Utility
from basics.figures import date_text
from billing.encryption import decrypt, encrypt
from billing.models import Authorization, BankAccount, Debit, DebitFile, PaymentSetup
from billing.payments.bank import consent, days, due, restores, settlement
from billing.payments.bank.nacha.records import Batch, Item
from billing.payments.bank.nacha.writer import Sender, write
from billing.payments.posting import reverse_payment

_MODIFIERS = ascii_uppercase + digits
_LAST_TRACE = 9_999_999
_CHECKING_CREDIT, _CHECKING_DEBIT, _TO_PRENOTE, _TO_SAVINGS = 22, 27, 1, 10


def lock_files() -> PaymentSetup:
    """Whatever works on files or returns takes this lock, before those of any accounts."""
    return PaymentSetup.objects.select_for_update().first() or PaymentSetup.current()


def make_sender(setup: PaymentSetup) -> Sender:
    names = setup.bank_name, setup.company_name
    return Sender(setup.bank_routing, *names, setup.company_id, setup.origin or setup.company_id)


@transaction.atomic
def make(today: date, reviewed: str | None = None) -> DebitFile:
    """`reviewed` is the fingerprint of what staff saw."""
    setup = lock_files()
    restores.refuse_if_held()
    if not (setup.bank_routing and setup.company_id and setup.company_name):
        raise ValidationError("Enter your bank's details under Online payments first.")
    ids = due.list_accounts(due.find_horizon(today))
    lock(Account.objects.filter(pk__in=ids))
    going = [line for line in due.list_lines(today, ids) if not line.why]
    if not going:
        raise ValidationError("Nothing is due that is not in a file already.")
    if reviewed not in (None, due.fingerprint(going)):
        raise ValidationError("What is due has changed since you opened this page. Look again.")
    question(restores.doubt_repeats(going))
    if (earlier := DebitFile.objects.filter(day=today).count()) >= len(_MODIFIERS):
        raise ValidationError(f"A bank takes at most {len(_MODIFIERS)} files a day.")
    last = DebitFile.objects.values_list("last_trace", flat=True).first() or 0
    # Traces must rise within a file, and each day in it may need one for its offset.
    first = last + 1 if last + 2 * len(going) <= _LAST_TRACE else 1
    traces = (f"{setup.bank_routing[:8]}{n:07}" for n in range(first, _LAST_TRACE + 1))
    batches = [*_batches(going, traces), *_offsets(going, setup, traces)]
    now = timezone.localtime(timezone=ZoneInfo(Utility.current().time_zone))
    made, modifier = datetime.combine(today, now.time()), _MODIFIERS[earlier]
    file = DebitFile.objects.create(
        day=today,
        modifier=modifier,
        by=audit.actor(),
        content=encrypt(write(make_sender(setup), made, modifier, batches)),
        count=len(going),
        total=sum(line.amount for line in going),
        last_trace=int(batches[-1].items[-1].trace[8:]),
    )
    for debit, amount, effective, *_ in going:
        debit.file, debit.status = file, Debit.Status.FILED
        debit.taken, debit.effective = amount, effective
        debit.save(update_fields=["file", "status", "taken", "effective", "trace", "last_four"])
    announce(line.debit.account_id for line in going)
    return file


def _batches(going: Sequence[due.Line], traces: Iterator[str]) -> Iterator[Batch]:
    groups = defaultdict(list)
    for line in going:
        # Nacha requires these very words of a retry.
        description = "RETRY PYMT" if line.debit.retry else "WATER BILL"
        groups[line.effective, line.debit.authorization.entry_class, description].append(line)
    for (day, entry_class, description), own in sorted(groups.items()):
        items = [_item(line, next(traces)) for line in own]
        yield Batch(entry_class, description, f"{day:%y%m%d}", items)


def _item(line: due.Line, trace: str) -> Item:
    """It notes on the debit what a return will be matched by."""
    debit, given = line.debit, line.debit.authorization
    bank = given.bank
    debit.trace, debit.last_four = trace, bank.last_four
    says_how_often = given.entry_class in ("WEB", "TEL")
    return Item(
        code=_CHECKING_DEBIT + _TO_PRENOTE * (not debit.amount) + _TO_SAVINGS * bank.savings,
        routing=bank.routing,
        account=decrypt(bank.number),
        amount=line.amount,
        identification=debit.account.number,
        name=bank.holder,
        trace=trace,
        discretionary=("R" if given.autopay else "S") * says_how_often,
    )


def _offsets(going: Sequence[due.Line], setup: PaymentSetup, traces: Iterator[str]) -> list[Batch]:
    """For a bank that wants a balanced file: each day's total, as a credit to the utility."""
    totals = defaultdict[date, Decimal](Decimal)
    for line in going if setup.offset_account else ():
        totals[line.effective] += line.amount
    batches = []
    for day, total in sorted(totals.items()):
        if total:
            to = setup.bank_routing, decrypt(setup.offset_account)
            item = Item(_CHECKING_CREDIT, *to, total, "", setup.company_name, next(traces))
            batches.append(Batch("CCD", "OFFSET", f"{day:%y%m%d}", [item]))
    return batches


def _locked(file: DebitFile) -> None:
    lock_files()
    lock(Account.objects.filter(pk__in=file.debits.values("account")))
    file.refresh_from_db()


@transaction.atomic
def mark_sent(file: DebitFile, day: date) -> None:
    """Its debits post as they take effect. Doing so again does nothing."""
    _locked(file)
    if file.why_void:
        raise ValidationError("The file is void.")
    if file.sent:
        return
    if day < file.day:
        raise ValidationError(f"The file was only made on {date_text(file.day)}.")
    file.sent, file.content = day, ""
    file.save()
    # A bank settles a stale entry at its next chance.
    file.debits.filter(effective__lte=day).update(effective=days.after(day))
    for prenote in file.debits.filter(amount=0).select_related("authorization"):
        bank = BankAccount.objects.filter(pk=prenote.authorization.bank_id, ready=None)
        bank.update(ready=days.after(prenote.date, days.PRENOTE_WAIT))
    settlement.settle(file.debits.all(), Utility.current().today())


@transaction.atomic
@as_one_change()
def void(file: DebitFile, why: str) -> list[Debit]:
    """For a file that the bank never ran. Gives the debits that can't wait for the next one."""
    _locked(file)
    if file.why_void:
        return []
    if file.debits.exclude(returns=None).exists():
        raise ValidationError("The bank ran this file, since it has answered one of its entries.")
    file.why_void, file.content = why, ""
    file.save()
    debits, dropped = list(file.debits.select_related("authorization", "payment")), []
    file.debits.update(status=Debit.Status.VOID)
    kept = ["account_id", "bill_id", "amount", "day", "counts_from", "retry", "expires"]
    for debit in debits:
        if debit.payment:
            reverse_payment(debit.payment, f"{file} is void: {why}", audit.actor())
        if not debit.amount:
            BankAccount.objects.filter(pk=debit.authorization.bank_id).update(ready=None)
        if given := _consent_to_repeat(debit):
            Debit.objects.create(authorization=given, **{n: getattr(debit, n) for n in kept})
        elif debit.amount:
            dropped.append(debit)
    for debit in debits:
        if debit.payment or debit in dropped:
            consent.tell_not_taken(debit, again=debit not in dropped)
    announce(debit.account_id for debit in debits)
    return dropped


def _consent_to_repeat(debit: Debit) -> Authorization | None:
    given = debit.authorization
    if not debit.amount:
        return given.bank.authorizations.filter(ended_at=None).first()
    if debit.bill and not debit.bill.find_current().exists():
        # The bill that replaces it will announce a debit of its own.
        return None
    if not given.ended_at:
        return given
    # The same payer may have moved autopay to another bank account since.
    now = consent.find_autopay(debit.account) if debit.bill and not debit.retry else None
    return now if now and consent.is_same_payer(now, given) else None
