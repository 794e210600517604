"""Taking a payment at the counter."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import count

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Max, Sum

from accounts import audit
from accounts.doubts import Doubt, question
from accounts.locks import lock
from accounts.models import Account, User, Utility
from accounts.numbers import simplify_number
from basics.figures import dollars, listed
from billing.ledger.balances import find_balance, find_balances
from billing.ledger.entries import MOST
from billing.models import Allocation, Book, Payment
from billing.models.counter import CounterEntry, Portion, Receipt, ReceiptLine, Tender
from billing.payments.counter.drawers import lock_open_drawer, require_todays
from billing.payments.counter.tendering import Offer, divide, settle
from billing.payments.doubts import REPEATED, find_doubts
from billing.payments.posting import post_payments
from billing.payments.suspense import number_reference

# With this much change, the customer handed over a bill that was not needed.
_LARGEST_BILL = 100


@transaction.atomic
def take_payment(
    cashier: User,
    lines: Sequence[ReceiptLine],
    offers: Sequence[Offer],
    occasion: str,
    payer: str = "",
    for_deposit: Collection[Account] = (),
) -> tuple[Receipt, bool]:
    """Posts a receipt in the cashier's drawer, once for each occasion, and says if it is new.

    On the accounts in `for_deposit`, the money pays the deposit ahead of any bill.
    """
    drawer = lock_open_drawer(cashier)
    if earlier := Receipt.objects.filter(occasion=occasion).first():
        return earlier, False
    drawer = require_todays(drawer)
    _check_lines(lines)
    total = sum((line.amount for line in lines), Decimal())
    tenders, change = settle(total, offers)
    portions = list(divide(lines, tenders))
    accounts = [line.account for line in lines if line.account]
    lock(Account.objects.filter(pk__in=[account.pk for account in accounts]))
    question(_doubt(lines, portions, change, drawer.date))
    # One receipt is numbered at a time. A sequence would leave gaps when a transaction rolls back.
    Utility.objects.select_for_update().get()
    receipt = Receipt.objects.create(
        number=1 + Receipt.objects.aggregate(last=Max("number", default=0))["last"],
        drawer=drawer,
        date=drawer.date,
        payer=payer or (accounts[0].customer.name if accounts else ""),
        language=accounts[0].language if accounts else "en",
        total=total,
        change=change,
        occasion=occasion,
    )
    before = find_balances([account.pk for account in accounts])
    post_payments(list(_make_payments(receipt, portions, for_deposit)), cashier)
    _note_effects(lines, portions, before)
    _store(receipt, lines, tenders, portions)
    audit.note(receipt, f"Took {dollars(total)}: {listed(map(str, tenders))}")
    return receipt, True


def _check_lines(lines: Sequence[ReceiptLine]) -> None:
    if not lines:
        raise ValidationError("Find an account, or add a sale.")
    accounts = [line.account_id for line in lines if line.account_id]
    if len(accounts) > len(set(accounts)):
        raise ValidationError("An account is on this receipt twice. Remove one of its lines.")
    for line in lines:
        if not 0 < line.amount < MOST:
            raise ValidationError(f"The amount for {line} must be from $0.01 to under {MOST:,}.")
        if line.item and not line.item.is_offered:
            raise ValidationError(f"{line.item} is no longer for sale. Remove its line.")


def _doubt(
    lines: Sequence[ReceiptLine], portions: Sequence[Portion], change: Decimal, day: date
) -> Iterator[Doubt]:
    """An amount is judged by all that its account gets, and a check both whole and in part."""
    paid = [Payment(account=ln.account, date=day, amount=ln.amount) for ln in lines if ln.account]
    yield from (found.doubt for found in find_doubts(paid))
    checks = [
        Payment(account=each.line.account, date=day, amount=amount, reference=each.tender.reference)
        for each in portions
        if each.line.account and each.tender.method == Payment.Method.CHECK
        for amount in sorted({each.amount, each.tender.amount}, reverse=True)
    ]
    repeats = [found for found in find_doubts(checks) if found.doubt.code == REPEATED]
    yield from {checks[each.place].reference: each.doubt for each in reversed(repeats)}.values()
    yield from _doubt_numbers(lines)
    if change >= _LARGEST_BILL:
        text = f"The change is {dollars(change)}. Check the decimal point in the cash given."
        yield Doubt("large_change", text)


def _doubt_numbers(lines: Sequence[ReceiptLine]) -> Iterator[Doubt]:
    """A stub that is scanned or typed twice puts its number in the box for the amount."""
    for line in lines:
        if line.account and line.amount == (whole := int(line.amount)):
            is_its_own = simplify_number(line.account.number) == str(whole)
            is_a_bills = whole < 2**31 and line.account.bills.filter(number=whole).exists()
            if (is_its_own or is_a_bills) and line.amount > find_balance(line.account):
                whose = "the account's" if is_its_own else "a bill's"
                text = f"{dollars(line.amount)} is more than is owed, and is also {whose} number."
                yield Doubt("number_as_amount", text, line.account)


def _make_payments(
    receipt: Receipt, portions: Sequence[Portion], for_deposit: Collection[Account]
) -> Iterator[Payment]:
    """Gives one to each portion that is on an account."""
    ids = [portion.line.account_id for portion in portions if portion.line.account_id]
    same_day = Payment.objects.filter(account__in=ids, date=receipt.date)
    taken = set(same_day.values_list("account", "amount", "reference"))
    for portion in portions:
        if account := portion.line.account:
            # A check that is taken again after a void has the first one's account and amount.
            usual = _word_reference(portion.tender, receipt)
            keys = ((account.pk, portion.amount, number_reference(usual, n)) for n in count(1))
            taken.add(key := next(each for each in keys if each not in taken))
            portion.payment = Payment(
                account=account,
                date=receipt.date,
                amount=portion.amount,
                method=portion.tender.method,
                reference=key[-1],
                for_deposit=account in for_deposit,
            )
            yield portion.payment


def _note_effects(
    lines: Sequence[ReceiptLine], portions: Sequence[Portion], before: Mapping[int, Decimal]
) -> None:
    """Puts on each account's line what its payment did, so that the receipt can say it."""
    after, payments = find_balances(before), [each.payment for each in portions if each.payment]
    given = Allocation.objects.filter(
        credit__account__in=before,
        credit__entry__payment__in=payments,
        charge__entry__credit=Book.DEPOSITS,
    )
    deposits = dict(given.values_list("credit__account").annotate(Sum("amount")))
    for line in lines:
        if pk := line.account_id:
            line.balance, line.deposit = after[pk], deposits.get(pk, 0)
            line.added = after[pk] - before[pk] + line.amount


def _store(
    receipt: Receipt,
    lines: Sequence[ReceiptLine],
    tenders: Sequence[Tender],
    portions: Sequence[Portion],
) -> None:
    for line in lines:
        line.receipt = receipt
    for tender in tenders:
        tender.receipt = receipt
    ReceiptLine.objects.bulk_create(lines)
    Tender.objects.bulk_create(tenders)
    Portion.objects.bulk_create(portions)
    CounterEntry.objects.bulk_create(
        CounterEntry(
            date=receipt.date,
            kind=CounterEntry.Kind.SALE,
            debit=Book.CASH,
            credit=Book.SALES,
            amount=portion.amount,
            fund_id=item.fund_id,
            charge=item.name,
            portion=portion,
        )
        for portion in portions
        if (item := portion.line.item)
    )


def _word_reference(tender: Tender, receipt: Receipt) -> str:
    """Only a check's is a bare number, so no other is ever taken for a repeated check."""
    if tender.method == Payment.Method.CHECK:
        return tender.reference
    return f"R{receipt.number} {tender.reference}".strip()
