"""Bills that an account is issued together go out as one statement, with one amount to pay.

The last is the cover. Its amount due includes the others', which are enclosed with it.
"""

from collections import defaultdict
from collections.abc import Sequence

from billing.models import Bill, Debit, Enclosure, Mail, Statement


def choose_covers(bills: Sequence[Bill]) -> dict[int, Bill]:
    """By account, of bills that are about to be stored in order. The rest take its terms."""
    covers = {bill.account_id: bill for bill in bills if not bill.cancels_id}
    for bill in bills:
        if not bill.cancels_id:
            cover = covers[bill.account_id]
            bill.due, bill.late_fee = cover.due, cover.late_fee
            bill.kept_terms = cover.kept_terms
        bill.promises = []
    return covers


def make_enclosures(bills: Sequence[Bill], covers: dict[int, Bill]) -> list[Enclosure]:
    """For once the bills are stored."""
    return [
        Enclosure(bill_id=bill.pk, cover_id=covers[bill.account_id].pk)
        for bill in bills
        if not bill.cancels_id and bill is not covers[bill.account_id]
    ]


def replace_covers(canceled: Sequence[Bill]) -> None:
    """Where a bill is canceled before it goes out, the last one that it enclosed is sent."""
    rows = Enclosure.objects.filter(cover__in=canceled, bill__reversal=None)
    standing = defaultdict(list)
    for row in rows.select_related("bill"):
        standing[row.cover_id].append(row.bill)
    unsent = {
        *Statement.objects.waiting().filter(bill__in=standing).values_list("bill", flat=True),
        *Mail.objects.waiting()
        .filter(statement__bill__in=standing)
        .values_list("statement__bill", flat=True),
    }
    for cover in unsent:
        *earlier, last = standing[cover]
        Enclosure.objects.filter(bill=last).delete()
        Enclosure.objects.filter(bill__in=earlier).update(cover=last)
        Statement.objects.filter(bill__in=standing[cover]).release(done_at=None, pdf="")


def pass_on_debits(canceled: Sequence[Bill]) -> None:
    """Autopay still pays what stands of a statement, or it would be late on its due date."""
    rows = Enclosure.objects.filter(bill__reversal=None).select_related("bill")
    accounts = {bill.account_id for bill in canceled}
    lasts = {
        (row.bill.account_id, row.bill.run_id): row.bill
        for row in rows.filter(bill__account__in=accounts, cover__reversal__isnull=False)
    }
    for debit in Debit.objects.waiting().filter(bill__in=canceled, retry=0).select_related("bill"):
        assert debit.bill
        if (last := lasts.get((debit.account_id, debit.bill.run_id))) and last.to_pay > 0:
            debit.bill, debit.amount = last, min(debit.amount, last.to_pay)
            debit.save()
