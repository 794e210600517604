"""Each bill of an account on autopay gives notice of a debit."""

from collections.abc import Sequence
from datetime import timedelta
from decimal import Decimal

from accounts.models import Utility
from billing.ledger.debts import load_debts
from billing.mail.payers import tell
from billing.models import Authorization, Bill, Debit, PaymentSetup
from billing.payments.bank import days

# Regulation E, 12 CFR 1005.10(d).
NOTICE = timedelta(10)


def announce(bills: Sequence[Bill]) -> list[tuple[Bill, Debit]]:
    """Puts the notice on bills that are about to be stored, and gives the debits to store after."""
    enrolled = Authorization.objects.filter(
        account__in={bill.account_id for bill in bills}, autopay=True, ended_at=None
    )
    given = {each.account_id: each for each in enrolled.select_related("bank")}
    if not (given and PaymentSetup.current().bank_debits):
        return []
    today, claimed, debits = Utility.current().today(), _announced_before(list(given)), []
    for bill in bills:
        pk = bill.account_id
        if pk in given and not bill.cancels_id and (amount := bill.to_pay - claimed[pk]) > 0:
            day = days.on_or_after(max(bill.due, max(bill.issued, today) + NOTICE))
            bill.autopay = [str(amount), day.isoformat(), given[pk].bank.last_four]
            claimed[pk] += amount
            own = {"amount": amount, "day": day, "counts_from": bill.due}
            debits.append((bill, Debit(account_id=pk, authorization=given[pk], **own)))
    return debits


def _announced_before(ids: list[int]) -> dict[int, Decimal]:
    """What earlier bills' debits will still take, which a new bill's amount due includes."""
    claimed = {}
    for pk, debt in load_debts(ids).items():
        earlier = (s.debit for s in debt.debits if s.debit.bill_id and not s.debit.retry)
        claimed[pk] = sum((share.amount for share in debt.divide_among(earlier)), Decimal())
    return claimed


def tell_payer(bill: Bill) -> None:
    """As its statement goes out, where that is not emailed to the one who pays."""
    for debit in bill.debits.waiting().filter(retry=0) if bill.autopay else ():
        payer = debit.authorization
        if payer.email and payer.email.lower() != bill.account.statement_email.lower():
            tell(payer, "announced", bill=bill)


def tell_of_pause() -> int:
    """When the utility stops taking debits. Gives the number of accounts on autopay."""
    enrolled = Authorization.objects.filter(autopay=True, ended_at=None)
    for payer in enrolled.select_related("account__customer", "account__premises").iterator():
        tell(payer, "paused")
    return enrolled.count()
