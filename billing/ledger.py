"""Posting to the ledger, and reading balances from it."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal

from django.db import transaction
from django.db.models import Case, F, Max, OuterRef, Q, QuerySet, Subquery, Sum, Value, When
from django.db.models.functions import Coalesce

from accounts.models import Account, User, Utility
from accounts.protection import lock
from billing.models import Bill, BillLine, Book, Entry, Payment, Run
from billing.models.ledger import FEE_ENTRIES
from tariffs.fields import MoneyField

# Far above any real amount, and far below what the database's whole cents can hold.
MOST = 10**10
# What an entry adds to its account's balance.
OWED = Case(
    When(debit=Book.RECEIVABLE, then=F("amount")),
    When(credit=Book.RECEIVABLE, then=F("amount") * -1),
    default=0,
    output_field=MoneyField(),
)


def total_owed(*conditions: Q) -> Coalesce:
    """The sum of an account's entries, for annotating accounts."""
    entries = Entry.objects.filter(*conditions, account=OuterRef("pk")).values("account")
    total = Subquery(entries.annotate(total=Sum(OWED)).values("total"))
    return Coalesce(total, Value(0), output_field=MoneyField())


def balance(account: Account) -> Decimal:
    return Decimal(account.entries.aggregate(owed=Sum(OWED))["owed"] or "0.00")


def unbilled_fees(account: Account) -> list[Entry]:
    """Fees posted or reversed since the account's last bill."""
    last = account.entries.filter(kind=Entry.Kind.BILL).aggregate(last=Max("pk", default=0))["last"]
    return list(account.entries.filter(kind__in=FEE_ENTRIES, pk__gt=last).order_by("pk"))


def past_due(account: Account, today: date) -> Decimal:
    """Payments settle the oldest charges first, so what is not due yet is the newest."""
    bills = Bill.objects.issued().filter(account=account).order_by("end")
    not_due = sum(max(bill.total + bill.fees, 0) for bill in bills.filter(due__gte=today))
    fees = unbilled_fees(account)
    if bills.filter(final=True, end=F("account__billed_to")).exists():
        # No bill will list them, so they are due as long after their dates as a bill would be.
        terms = Utility.current().terms
        fees = [entry for entry in fees if (terms.due(entry.date) or entry.date) >= today]
    not_due += max(sum(entry.owed for entry in fees), 0)
    opening_due = account.opening_due or bills.values_list("due", flat=True).first() or date.max
    if opening_due >= today:
        not_due += max(account.opening_balance, 0)
    return max(balance(account) - not_due, Decimal("0.00"))


def bill_entries(bill: Bill, lines: Iterable[BillLine], run: Run) -> Iterator[Entry]:
    tax = sum(line.amount for line in lines if line.tax)
    for book, amount in ((Book.REVENUE, bill.total - tax), (Book.TAX, tax)):
        # Even a bill for nothing has an entry, since the entry is what seals its lines.
        if amount or book == Book.REVENUE:
            yield Entry(
                account_id=bill.account_id,
                date=bill.issued,
                kind=Entry.Kind.BILL,
                debit=Book.RECEIVABLE,
                credit=book,
                amount=amount,
                bill=bill,
                posted_by_id=run.started_by_id,
            )


def post_payment(payment: Payment, by: User | None = None) -> None:
    post_payments([payment], by)


@transaction.atomic
def post_payments(payments: Sequence[Payment], by: User | None = None) -> None:
    """The database refuses a second payment with the same account, date, amount and reference."""
    for at in range(0, len(payments), 1000):
        batch = payments[at : at + 1000]
        lock(Account.objects.filter(pk__in={payment.account_id for payment in batch}))
        Entry.objects.bulk_create(
            Entry(
                account_id=payment.account_id,
                payment=payment,
                date=payment.date,
                kind=Entry.Kind.PAYMENT,
                debit=Book.CASH,
                credit=Book.RECEIVABLE,
                amount=payment.amount,
                posted_by=by,
            )
            for payment in Payment.objects.bulk_create(batch)
        )


@transaction.atomic
def reverse_payment(payment: Payment, reason: str, by: User | None = None) -> None:
    """Does nothing to a payment that is already reversed."""
    lock(Account.objects.filter(pk=payment.account_id))
    payment.entries.get_or_create(
        kind=Entry.Kind.REVERSAL,
        defaults={
            "account_id": payment.account_id,
            "date": Utility.current().today(),
            "debit": Book.RECEIVABLE,
            "credit": Book.CASH,
            "amount": payment.amount,
            "memo": reason,
            "posted_by": by,
        },
    )


def unposted_openings(accounts: QuerySet[Account]) -> Iterator[tuple[Account, Decimal]]:
    posted = accounts.annotate(posted=total_owed(Q(kind=Entry.Kind.OPENING)))
    for account in posted.exclude(posted=F("opening_balance")):
        yield account, account.opening_balance - account.posted


def post_openings(accounts: QuerySet[Account], by: User | None = None) -> None:
    """Brings the ledger up to the accounts' opening balances. A correction posts the difference."""
    today = Utility.current().today()
    Entry.objects.bulk_create(
        Entry(
            account=account,
            date=account.billed_through or today,
            kind=Entry.Kind.OPENING,
            debit=Book.RECEIVABLE,
            credit=Book.OPENING,
            amount=difference,
            posted_by=by,
        )
        for account, difference in unposted_openings(accounts)
    )
