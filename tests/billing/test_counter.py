"""A and B each owe $70: $22 of sewer, paid first, and $48 of water. The float is $100."""

from datetime import date
from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction

from accounts.doubts import QuestionedError, accepting
from accounts.models import Account, Change
from billing.database.emptying import unguarded
from billing.ledger import adjustments
from billing.ledger.balances import find_balance
from billing.ledger.verification import find_discrepancies
from billing.models import Fee, LedgerCode, Payment
from billing.models.counter import CounterEntry, Drawer, Receipt, SlipLine, Tender
from billing.payments.counter.closing import Counting, add_pieces, close_drawer, mark_contents
from billing.payments.counter.drawers import open_drawer
from billing.payments.counter.stubs import resolve_stub
from billing.payments.counter.tendering import settle
from billing.payments.counter.undoing import return_tender, void_receipt
from billing.payments.returned import list_returned
from billing.reports import REPORTS
from billing.reports.exporting import record_export
from billing.reports.slips import make_slip, tie_slip
from tests.support import counter
from tests.support.counter import card, cash, check, close, take
from tests.support.office import account, on, pay

DAY = date(2026, 7, 10)


@pytest.fixture
def drawer(office):
    with on(DAY):
        counter.set_up(office)
        yield open_drawer(counter.hire("pat", "Cashier"), Decimal(100), "first")[0]


def owed():
    return [find_balance(own) for own in Account.objects.order_by("number")]


def rows(name, first=DAY, last=DAY):
    report = REPORTS[name].make(first, last)
    assert report.ties
    return report.rows


@pytest.mark.parametrize(
    ("offers", "tenders", "change"),
    [
        ([cash(100)], [("cash", 70)], 30),
        ([check("0042")], [("check", 70)], 0),
        ([cash(20), card("a1")], [("card", 50), ("cash", 20)], 0),
        ([cash(40), check("1", 45)], [("check", 45), ("cash", 25)], 15),
        ([check("1", 10), check("2")], [("check", 10), ("check", 60)], 0),
    ],
)
def test_tenders_add_up_to_70_dollars(offers, tenders, change):
    made, given_back = settle(Decimal(70), offers)
    assert ([(each.method, each.amount) for each in made], given_back) == (tenders, change)


@pytest.mark.parametrize(
    ("offers", "said"),
    [
        ([], "Type the cash given"),
        ([cash("69.99")], r"\$0.01 less than the total"),
        ([check("1", 80)], "Change comes only from cash"),
        ([cash(20), card("1", 75)], r"\$5.00 more than the total"),
        ([cash(5), check("1", 70)], "pays it all"),
        ([cash(70), check("1")], "Nothing is left"),
        ([check("1"), card("2")], "all but one"),
        ([check("ACH")], "A check's number"),
        ([card("4111 1111 1111 1111")], "Never type the card's number"),
    ],
)
def test_tenders_that_do_not_pay_70_dollars_are_refused(offers, said):
    with pytest.raises(ValidationError, match=said):
        settle(Decimal(70), offers)


@pytest.mark.postgresql
def test_a_stub_gives_every_account_that_it_could_mean(drawer, office):
    office.accounts(account("002"), account("04-10.a"), account("410A"))

    def found(text):
        return [(match.account.number, match.bill) for match in resolve_stub(text)]

    assert found("2") == found(" 0002 ") == [("002", None), ("B", 2)]
    assert found("Bill #2") == [("B", 2)]
    assert found("410A") == [("410A", None), ("04-10.a", None)]
    assert found("1") == [("A", 1)]
    assert found("0") == found("-") == found("9" * 30) == found("²") == []


@pytest.mark.postgresql
def test_a_day_reaches_the_slip_the_reports_and_the_export(drawer, office):
    pat = drawer.cashier
    LedgerCode.objects.create(book="over or short", code="6900")
    # 2.5 × 8.25 = 20.625. The check pays A and 30 of B, and cash the other 50 + 20.63.
    first = take(pat, {"A": 70, "B": 80, "Bulk water": "2.5"}, cash(80), check("501", 100))
    assert (first.total, first.change) == (Decimal("170.63"), Decimal("9.37"))
    take(pat, {"Permit": 15}, card("A1"))
    void_receipt(take(pat, {"Permit": 40, "A": 5}, cash(45)), "A slip", pat)
    assert owed() == [0, -10]
    pay("A", DAY, 7, "900")
    # 100 + 70.63 is expected.
    slip = make_slip(close(drawer, "170.13"))
    assert slip.funds == [
        ("General", 0, 0, 15),
        ("Sewer", 0, 22 + 22, 0),
        ("Water", Decimal("70.63"), 48 + 8, 0),
        ("Water: over or short", Decimal("-0.50"), 0, 0),
    ]
    assert slip.fund_totals[1:] == slip.tenders[1:] == (Decimal("70.13"), 100, 15)
    assert slip.to_bank == Decimal("170.13")
    tie = tie_slip(slip)
    assert (tie.holds, tie.others, tie.journal) == (True, 7, Decimal("185.13") + 7)
    assert [row[1:] for row in rows("receipts")] == [
        ["Card, sales", 1, 15],
        ["Cash", 2, 50 + 5],
        ["Cash, reversed", 2, -45],
        ["Cash, sales", 2, Decimal("20.63") + 40],
        ["Check", 3, 70 + 30 + 7],
        ["Over or short", 1, Decimal("-0.50")],
    ]
    coded = [
        ["General", "4300", "Sales: Permit", -15],
        ["Water", "4150", "Sales: Bulk water", Decimal("-20.63")],
        ["Water", "6900", "Cash over or short", Decimal("0.50")],
    ]
    assert [[*row[:3], row[-1]] for row in rows("journal") if row[1]] == coded
    assert [row[-1] for row in rows("revenue_by_fund")] == [15, Decimal("20.63")]
    assert all(kind.make(DAY, DAY).ties for kind in REPORTS.values())
    with accepting(everything=True):
        lines = record_export(DAY).lines.exclude(code="")
    assert sorted([ln.fund_name, ln.code, ln.label, ln.debit] for ln in lines) == sorted(coded)

    # August's bill moves B's credit to the sewer fund, and then the whole receipt is voided.
    with on("2026-08-03"):
        office.bill("2026-08-01")
        assert void_receipt(first, "Wrong customer", pat)
        assert not void_receipt(first, "Again", pat)
        assert owed() == [140 - 7, 140]
        assert make_slip(drawer) == slip and tie_slip(slip) == tie
        later = date(2026, 8, 3)
        assert sum(row[-1] for row in rows("receipts", later, later)) == Decimal("-170.63")
        with accepting(everything=True):
            assert record_export(later).lines.get(code="4150").debit == Decimal("20.63")


def test_only_the_same_check_again_is_a_repeat(drawer, office):
    pat = drawer.cashier
    for offer in cash(5), cash(5), card("123456"), card("123456"):
        take(pat, {"A": 5}, offer)
    wrong = take(pat, {"A": 30, "B": 30}, check("0501"))
    with pytest.raises(QuestionedError, match="That check is already posted") as questioned:
        take(pat, {"A": 20, "B": 40}, check("501"))
    assert len(questioned.value.doubts) == 1
    void_receipt(wrong, "A slip", pat)
    assert take(pat, {"A": 30, "B": 30}, check("501")).number == 6
    assert owed() == [70 - 20 - 30, 70 - 30]
    for rest in ["A,2026-07-13,30,501", "B,2026-07-13,30,000501"], ["B,2026-07-10,60,501"]:
        lockbox = office.file("\n".join(["account,date,amount,reference", *rest]))
        office.run("import_payments", lockbox, "--accept-unusual")
        assert office.said.count("That check is already posted") == len(rest)
    assert owed() == [20, 40]
    pay("A", "2026-07-08", 16, "77")
    with pytest.raises(QuestionedError, match="check 77"):
        take(pat, {"A": 8, "B": 8}, check("77"))


def test_a_lost_decimal_point_is_questioned_and_uses_no_number(drawer):
    with pytest.raises(QuestionedError, match="over 10 times"):
        take(drawer.cashier, {"A": 1000}, cash(500), check("1"))
    with pytest.raises(QuestionedError, match=r"The change is \$6,930.00"):
        take(drawer.cashier, {"A": 70}, cash(7000))
    first = take(drawer.cashier, {"A": 70}, cash(70), occasion="once")
    assert first.number == 1
    assert take(drawer.cashier, {"A": 70}, cash(70), occasion="once") == first
    assert owed() == [0, 70]


def test_a_returned_check_costs_one_fee_whatever_it_paid(drawer):
    pat, (a, b) = drawer.cashier, Account.objects.order_by("number")
    receipt = take(pat, {"A": 70, "B": 70, "Permit": 15}, check("9", 150), cash(5))
    bad, in_cash = receipt.tenders.all()
    with pytest.raises(ValidationError, match="still in an open drawer"):
        return_tender(bad, "No funds", pat, a)
    slip = make_slip(close(drawer, 105))
    with pytest.raises(ValidationError, match="can't return cash"):
        return_tender(in_cash, "No funds", pat, a)
    assert [fee.amount for fee in return_tender(bad, "No funds", pat, b)] == [25]
    assert return_tender(bad, "No funds", pat, a) is None
    assert owed() == [70, 70 + 25]
    assert [list_returned(own).count() for own in (a, b)] == [1, 1]
    assert all(payment.was_returned for payment in Payment.objects.all())
    # Of the permit, the check paid 10 and cash 5.
    assert sum(entry.cash for entry in CounterEntry.objects.all()) == 5
    assert void_receipt(receipt, "No permit", pat)
    assert sum(entry.cash for entry in CounterEntry.objects.all()) == 0
    assert (Fee.objects.count(), make_slip(drawer), tie_slip(slip).holds) == (1, slip, True)
    assert not list(find_discrepancies())


def test_a_count_that_is_off_is_questioned_and_needs_a_note(drawer):
    pat = drawer.cashier
    stale = mark_contents(drawer)
    take(pat, {"A": 70}, check("5"))
    with pytest.raises(ValidationError, match="after the count began"):
        close_drawer(drawer, Counting(Decimal(100), [], stale), pat)
    # The check was really cash.
    counting = Counting(add_pieces({"$20 bills": 8, "Quarters": 40}), [], mark_contents(drawer))
    with pytest.raises(QuestionedError, match=r"\$70.00 over.*Check 5 for \$70.00"):
        close_drawer(drawer, counting, pat)
    assert Change.objects.filter(action__startswith="Counted $170.00").exists()
    with accepting(everything=True), pytest.raises(ValidationError, match="Write a note"):
        close_drawer(drawer, counting, pat)
    slip = make_slip(close(drawer, 170, without=["5"]))
    assert (drawer.over, slip.tenders[1:], slip.checks) == (0, (70, 0, 0), [])
    assert slip.fund_totals[1:] == slip.tenders[1:] and tie_slip(slip).holds
    assert not close_drawer(drawer, counting, pat)
    with pytest.raises(ValidationError, match="no open drawer"):
        take(pat, {"B": 70}, cash(70))
    assert not list(find_discrepancies())


def test_a_drawer_left_open_takes_nothing_more_and_still_ties(drawer):
    pat = drawer.cashier
    adjustments.post(Account.objects.get(number="B"), "write-off", Decimal(-70), "Gone", "1")
    take(pat, {"B": 70}, check("8"))
    wrong = take(pat, {"A": 70}, cash(70))
    with on("2026-07-13"):
        with pytest.raises(ValidationError, match="Jul 10, 2026 is still open"):
            take(pat, {"A": 5}, cash(5))
        assert open_drawer(pat, Decimal(50), "second") == (drawer, False)
        void_receipt(wrong, "Never paid", pat)
        slip = make_slip(close(drawer, 99))
    # What was written off is recovered in its own funds, and the float is a dollar short.
    assert [(row.name, row.total) for row in slip.funds] == [
        *[("Sewer", 22), ("Water", 48), ("Water: over or short", -1)]
    ]
    assert (slip.to_bank, slip.float_lost) == (70, -1)
    assert (tie := tie_slip(slip)).holds and (tie.first, tie.last) == (DAY, date(2026, 7, 13))
    assert not list(find_discrepancies())


def test_the_database_keeps_receipts_and_slips_as_they_are(db, drawer):
    pat = drawer.cashier
    receipt = take(pat, {"A": 70, "Permit": 15}, cash(85))

    def refuses(change):
        with pytest.raises(IntegrityError), transaction.atomic():
            change()

    refuses(lambda: Drawer.objects.create(cashier=pat, date=DAY, starting_cash=0, occasion="2"))
    refuses(lambda: Drawer.objects.update(starting_cash=90))
    close(drawer, 184)
    receipt.pk, receipt.number, receipt.occasion = None, 2, "late"
    refuses(receipt.save)
    refuses(lambda: SlipLine.objects.create(drawer=drawer, amount=1))
    refuses(lambda: Drawer.objects.update(closed_at=None))
    refuses(lambda: Receipt.objects.update(total=1))
    for model in Tender, CounterEntry, SlipLine:
        refuses(lambda model=model: model.objects.update(amount=1))
    with unguarded():
        Receipt.objects.update(number=2, total=80)
        CounterEntry.objects.update(amount=14)
        SlipLine.objects.filter(fund_name="Sewer").delete()
    found = " ".join(find_discrepancies())
    for said in (
        "Receipt numbers have a gap",
        "Receipt 2 is for 80.00, but its tenders add up to 85.00",
        "Cash for Permit, on receipt 2, differs in the ledger",
        "matches no sale, and no drawer",
        "does not match its receipts and its count",
    ):
        assert said in found
    assert not tie_slip(make_slip(drawer)).holds
