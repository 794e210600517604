"""The demo's bank debits. The bank and all the numbers are made up."""

from dataclasses import replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path

from django.utils import timezone

from accounts.models import Account, User
from accounts.status import find_class
from billing.ledger.balances import find_balance
from billing.models import Authorization, Debit, Mail, PaymentSetup
from billing.payments.bank import consent, files
from billing.payments.bank.nacha.records import Answer, Batch, Item
from billing.payments.bank.nacha.writer import write
from office.demo import town

_ROUTING = "123456780"
_ON_AUTOPAY = [town.HOUSEHOLD, "1013", "1017"]
_PAID, _BOUNCED, _DUE, _JUST_ENROLLED = "1011", "1019", "1003", "1004"
# They leave their latest bill to a debit.
PAYERS = [*_ON_AUTOPAY, _PAID, _BOUNCED, _DUE]


def enroll(day: date) -> None:
    PaymentSetup.objects.create(
        pk=1,
        bank_debits=True,
        bank_name="Fictional Savings Bank",
        bank_routing=_ROUTING,
        company_name="EXAMPLE SPRINGS",
        company_id="1000000000",
    )
    for number in _ON_AUTOPAY:
        _give(number, day)


def pay(billed: date, today: date, returns: Path) -> None:
    """It leaves debits to review, and a file of returns to upload."""
    for number in (_PAID, _BOUNCED, _DUE):
        _give(number, billed, find_balance(Account.objects.get(number=number)))
    Debit.objects.filter(account__number=_DUE, amount__gt=0).update(day=today)
    for day in (billed, billed + timedelta(9)):
        files.mark_sent(files.make(day), day)
    Mail.objects.filter(statement=None).delete()
    _give(_JUST_ENROLLED, today)

    bounced, moved = (
        Debit.objects.filter(account__number=n).latest("pk") for n in (_BOUNCED, _PAID)
    )
    changed = replace(_answer(moved, "C01", "7700123456"), amount=Decimal())
    batches = [
        Batch("TEL", "WATER BILL", f"{bounced.date:%y%m%d}", [_answer(bounced, "R01")]),
        Batch("COR", "WATER BILL", f"{moved.date:%y%m%d}", [changed]),
    ]
    sender = files.make_sender(PaymentSetup.current())
    returns.write_text(write(sender, timezone.localtime(), "A", batches), newline="")


def _number(account: Account) -> str:
    return f"00055{int(account.number) * 37}"


def _give(number: str, day: date, amount: Decimal | None = None) -> None:
    account = Account.objects.get(number=number)
    new = Authorization(account=account, email=account.customer.email, language=account.language)
    new.occasion, new.given = f"demo-{number}", "phone" if amount else "paper"
    new.at = timezone.make_aware(datetime.combine(day, time(18)))
    if number == town.HOUSEHOLD:
        new.given, new.by = "online", User.objects.create(email=new.email)
    is_business = find_class(account, day) != "residential"
    bank = consent.Details(account.customer.name, _ROUTING, _number(account), False, is_business)
    consent.give(new, bank, amount).debits.update(day=day, counts_from=day)


def _answer(debit: Debit, code: str, data: str = "") -> Item:
    account, trace = debit.account, f"{_ROUTING[:8]}9{debit.trace[9:]}"
    item = Item(26, _ROUTING, _number(account), debit.dollars, account.number, "", trace)
    return replace(
        item, name=account.customer.name, answer=Answer(code, debit.trace, data), addenda=1
    )
