"""Accounts 1040 and 2210 are each billed $50 on July 1, due July 22, with a $10 late fee."""

from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError
from django.core.management import CommandError
from django.db import IntegrityError, connection, transaction

from accounts.doubts import QuestionedError, accepting
from accounts.models import Account, Utility
from billing.database import guards
from billing.ledger.verification import find_discrepancies
from billing.models import HeldPayment, PayerMatch, Payment, SuspenseEntry
from billing.payments.posting import reverse_payment
from billing.payments.suspense import apply_held, release_held, take_back
from billing.reports import REPORTS
from tests.billing.test_service_books import report
from tests.support.office import account, on, pay
from tests.support.replay import replayed

HOLD, ACCEPT = "--hold-unmatched", "--accept-unusual"
STRAY = "77-31,2026-07-20,50,801"
JULY = "2026-07-01", "2026-07-31"


@pytest.fixture(autouse=True)
@replayed
def july(office):
    office.adopt()
    Utility.objects.update_or_create(pk=1, defaults={"late_fee": 10})
    office.accounts(account("1040", name="Ada Fictional"), account("2210", name="Bo Madeup"))
    office.reads("M1040,2026-07-01,10", "M2210,2026-07-01,10")
    office.bill("2026-07-01")


def load(office, *rows_and_flags):
    rows = [each for each in rows_and_flags if not each.startswith("--")]
    flags = [each for each in rows_and_flags if each.startswith("--")]
    text = "\n".join(["account,date,amount,reference,name,status", *rows])
    office.run("import_payments", office.file(text), *flags)
    assert list(find_discrepancies()) == []
    return office.said


def hold(office, row=STRAY):
    load(office, row, HOLD)
    return HeldPayment.objects.latest("pk")


def waiting(office):
    return [(row["account"], row["amount"], row["reference"]) for row in office.export("suspense")]


def own(number):
    return Account.objects.get(number=number)


def test_an_unknown_account_stops_the_file_until_it_is_held(office):
    rows = ["1040,2026-07-20,50,800", STRAY, "77-31,2026-07-20,50,802", ",2026-07-20,8,,Cy Sample"]
    with pytest.raises(CommandError) as refusal:
        load(office, *rows)
    assert "row 3, column account: '77-31' is not a known account" in str(refusal.value)
    assert "row 5, column account: is empty" in str(refusal.value) and HOLD in str(refusal.value)
    assert not (Payment.objects.exists() or HeldPayment.objects.exists())
    assert "A payment for '77-31' waits in suspense. (2 rows)" in load(office, *rows, HOLD)
    assert "0 payments added, 0 changed, 4 unchanged" in load(office, *rows, HOLD)
    assert waiting(office) == [
        ("77-31", "50.00", "801"),
        ("77-31", "50.00", "802"),
        ("", "8.00", ""),
    ]
    assert office.balances() == {"1040": "0.00", "2210": "50.00"}
    # 50 on an account, and 50 + 50 + 8 in suspense.
    assert report(office, "receipts", *JULY)[1:] == ["2026-07-20,Check,4,158", "Total,,,158"]
    assert {",Cash,158,0,158", ",Suspense,0,108,-108"} < set(report(office, "journal", *JULY))
    assert "Water,In suspense,108,0,108" in report(office, "receipts_by_service", *JULY)


def test_it_is_applied_as_of_its_day_and_counted_once(office):
    held = hold(office)
    with on("2026-07-30"):
        office.run("run_collections")
        assert office.balances() == {"1040": "60.00", "2210": "60.00"}
        assert apply_held(held, own("1040")) == apply_held(held, own("1040"))
        with pytest.raises(ValidationError, match="already applied to account 1040"):
            apply_held(held, own("2210"))
        office.run("run_collections")
    assert office.balances() == {"1040": "0.00", "2210": "60.00"}
    assert report(office, "receipts", *JULY)[1:] == ["2026-07-20,Check,1,50", "Total,,,50"]
    assert waiting(office) == [] and list(find_discrepancies()) == []


@pytest.mark.parametrize("since", ["applied", "refunded", "matched", "opened"])
def test_the_same_file_again_changes_nothing_whatever_came_since(office, since):
    if since == "matched":
        PayerMatch.objects.create(given="77-31", account=own("1040"))
    held = hold(office)
    if since == "applied":
        apply_held(held, own("1040"))
    elif since == "refunded":
        release_held(held, "refunded", "Not our customer")
    elif since == "opened":
        office.accounts(account("77-31"))
    PayerMatch.objects.all().delete()
    before = office.balances(), waiting(office)
    assert "0 payments added, 0 changed, 1 unchanged" in load(office, "77-31,7/20/26,50,000801")
    assert (office.balances(), waiting(office)) == before


def test_a_match_is_remembered_and_a_real_number_wins(office):
    apply_held(hold(office), own("1040"))
    apply_held(hold(office, ",2026-07-20,1,"), own("2210"))
    apply_held(hold(office, "55,2026-07-20,2,"), own("2210"), remember=False)
    assert list(PayerMatch.objects.values_list("given", flat=True)) == ["77-31"]
    said = load(office, "77-31,2026-08-20,5,802")
    assert "'77-31' is posted to account 1040, by a remembered match" in said
    office.accounts(account("77-31"))
    load(office, "77-31,2026-09-20,7,803")
    assert office.balances() == {"1040": "-5.00", "2210": "47.00", "77-31": "-7.00"}


def test_one_applied_to_the_wrong_account_goes_back_and_every_report_ties(office):
    held = hold(office)
    with on("2026-07-25"):
        wrong = apply_held(held, own("2210"))
    with on("2026-08-04"):
        for _ in range(2):
            take_back(wrong, "It is Ada's")
        assert waiting(office) == [("77-31", "50.00", "801")] and not PayerMatch.objects.exists()
        take_back(apply_held(held, own("2210")), "Again")
        apply_held(held, own("1040"))
    assert office.balances() == {"1040": "0.00", "2210": "50.00"}
    assert report(office, "receipts", *JULY)[1:] == ["2026-07-20,Check,1,50", "Total,,,50"]
    assert report(office, "receipts")[1:] == ["Total,,,0"]
    for name in REPORTS:
        report(office, name, *JULY)
    assert list(find_discrepancies()) == []


def test_a_check_that_bounces_leaves_cash_and_may_be_deposited_again(office):
    held, applied = hold(office), apply_held(hold(office, "88,2026-07-20,20,5"), own("1040"))
    assert "0 payments added" in load(office, "77-31,2026-07-21,50,0801", HOLD)
    assert "went to suspense" in load(office, "77-31,2026-07-24,50,801,,Returned")
    with on("2026-07-24"):
        release_held(held, "returned", "NSF")
        reverse_payment(applied, "NSF")
        with pytest.raises(ValidationError, match="already returned by the bank"):
            release_held(held, "refunded", "Twice")
        with pytest.raises(ValidationError, match="already reversed"):
            take_back(applied, "Wrong too")
    assert "2 payments added" in load(office, "77-31,2026-07-28,50,801", "88,2026-07-28,20,5", HOLD)
    with on("2026-07-29"):
        release_held(HeldPayment.objects.waiting().get(), "refunded", "Not ours")
    assert report(office, "receipts", *JULY)[1:] == [
        "2026-07-20,Check,2,70",
        "2026-07-24,Check, reversed,2,-70",
        "2026-07-28,Check,2,70",
        "2026-07-29,Refunds,1,-50",
        "Total,,,20",
    ]


def test_applying_asks_the_usual_doubts_and_about_money_already_posted(office):
    with pytest.raises(QuestionedError, match="Check the decimal point"):
        apply_held(hold(office, "9,2026-07-20,5000,1"), own("1040"))
    pay("2210", "2026-07-20", 20, "ACH")
    held = hold(office, "9,2026-07-20,20,ACH")
    with pytest.raises(QuestionedError, match=r"already has a payment of \$20.00"):
        apply_held(held, own("2210"))
    with accepting(everything=True):
        assert apply_held(held, own("2210")).reference == "ACH (2)"
    with pytest.raises(CommandError, match="Check the year"):
        hold(office, "9,2104-07-20,20,2")


def test_a_file_that_was_corrected_after_it_was_held_is_questioned(office):
    hold(office)
    with pytest.raises(CommandError, match="waits in suspense, for account '77-31'"):
        load(office, "1040,2026-07-20,50,801")


def test_rows_with_no_reference_or_one_for_all_are_each_a_payment(office):
    rows = ["1040,2026-07-20,9,7", "2210,2026-07-20,9,7", "5,2026-07-20,9,7"]
    rows += [",2026-07-20,4,", ",2026-07-20,4,", ",2026-07-21,3,,Cy Sample"]
    assert "6 payments added" in load(office, *rows, HOLD)
    assert "6 unchanged" in load(office, *rows, HOLD)
    assert "1 payment added" in load(office, ",2026-07-21,3,,Di Example", HOLD)
    twins = ["1040,2026-07-22,6,", "1040,2026-07-22,6,"]
    with pytest.raises(CommandError, match="Row 3, amount '6': This repeats row 2"):
        load(office, *twins)
    assert "2 payments added" in load(office, *twins, ACCEPT)
    assert "2 unchanged" in load(office, *twins)
    assert office.balances() == {"1040": str(Decimal("50.00") - 9 - 6 - 6), "2210": "41.00"}


@pytest.mark.postgresql
def test_the_database_keeps_suspense_and_verification_checks_it(office):
    held = hold(office)
    release_held(held, "refunded", "Not ours")
    again = held.entries.get(step=2)
    again.pk, again.step = None, 3
    for change in (
        lambda: HeldPayment.objects.update(amount=1),
        lambda: SuspenseEntry.objects.all().delete(),
        again.save,
    ):
        with pytest.raises(IntegrityError), transaction.atomic():
            change()
    with transaction.atomic():
        connection.check_constraints()
        guards.drop()
        held.entries.filter(step=2).update(amount=49)
        assert "does not match the payment of $50.00 received" in " ".join(find_discrepancies())
        transaction.set_rollback(True)


LOCKBOX = """
    layout: 1
    for: payments
    only: {at: 1, width: 1, is: D}
    trailer: {only: {at: 1, width: 1, is: T}, total: {at: 2, width: 6, decimals: 2}}
    columns:
      account: {at: 2, width: 6}
      amount: {at: 8, width: 6, decimals: 2}
      date: {value: 2026-07-20}
"""


def test_a_lockbox_with_no_references_passes_once_its_trailer_agrees(office):
    def bring(total):
        rows = ["D1040  002500", "D1040  002500", "D      001000", "D      001000", f"T{total:06}"]
        layout = office.file(LOCKBOX)
        office.run("import_payments", office.file("\n".join(rows)), "--layout", layout, HOLD)

    with pytest.raises(CommandError, match="the rows add up to 70"):
        bring(4500)
    for _ in range(2):
        bring(2 * 2500 + 2 * 1000)
    assert office.balances()["1040"] == "0.00" and waiting(office) == [("", "10.00", "")] * 2


def test_a_batch_number_that_comes_round_again_is_asked_about_and_not_dropped(office):
    def bring(day, *flags):
        layout = LOCKBOX.replace("2026-07-20}", f"{day}}}\n      reference: {{value: 7}}")
        rows = office.file("D1040  001000\nD2210  001000\nD5     001000\nT003000")
        office.run("import_payments", rows, "--layout", office.file(layout), HOLD, *flags)

    bring("2026-07-20")
    with pytest.raises(CommandError, match="may be a batch's number"):
        bring("2026-08-18")
    bring("2026-08-18", ACCEPT)
    assert office.balances() == {"1040": "30.00", "2210": "30.00"} and len(waiting(office)) == 2


def test_a_processors_totals_and_failures_are_never_held(office):
    rows = ["1040,2026-07-20,30,1", "2210,2026-07-20,12,2"]
    with pytest.raises(CommandError, match="is a total of 43"):
        load(office, *rows, "Total,,43,", HOLD)
    with pytest.raises(CommandError, match="the sum of the rows above it"):
        load(office, *rows, ",2026-07-20,42,", HOLD)
    assert "2 payments added" in load(office, *rows, ",,42,", HOLD)
    layout = "{layout: 1, for: payments, columns: {account: Who, date: Day, amount: Paid}}"
    declined = office.file("Who,Day,Paid,Result\n5,2026-07-21,9,Declined")
    office.run("import_payments", declined, "--layout", office.file(layout), HOLD)
    assert "is not posted" in office.said and not HeldPayment.objects.exists()


def test_a_file_that_is_read_anew_after_its_layout_is_corrected_is_questioned(office):
    load(office, "01040,2026-07-20,40,", "02210,2026-07-20,30,", HOLD)
    with pytest.raises(CommandError, match="waits in suspense, for account '01040'"):
        load(office, "1040,2026-07-20,40,", "2210,2026-07-20,30,")
    load(office, "1040,2026-07-21,45,ACH")
    with pytest.raises(CommandError, match="is already posted to account 1040"):
        load(office, "001040,2026-07-21,45,ACH", HOLD)
    assert (HeldPayment.objects.count(), Payment.objects.count()) == (2, 1)


def test_a_nameless_payment_that_is_taken_for_an_earlier_one_is_named(office):
    load(office, ",2026-07-20,40,", HOLD)
    said = load(office, ",2026-07-20,40,", "1040,2026-07-20,50,9", HOLD)
    assert "Row 2, amount '40': a payment of that day and amount, with no account, is in" in said


def test_a_banks_debit_is_no_payment(office):
    with pytest.raises(CommandError, match="'40 DR' must be more than zero"):
        load(office, "1040,2026-07-20,40 DR,9")
