"""What is owed, paid and held; interest; and refunds for paying on time."""

import random
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError
from django.db import transaction

from accounts.doubts import accepting
from accounts.models import Status
from accounts.status import change_status
from billing.collections import daily, plans
from billing.deposits import earned
from billing.deposits.applying import apply_deposits, return_deposit
from billing.deposits.daily import settle_deposits
from billing.deposits.on_time import load_records
from billing.deposits.standing import find_deposits, load_standings
from billing.ledger import adjustments
from billing.ledger.balances import find_balance
from billing.ledger.recoveries import find_bad_debts
from billing.ledger.verification import find_discrepancies
from billing.models import Entry
from billing.models.deposits import DepositPolicy
from billing.payments.posting import return_payment, reverse_payment
from billing.reports.balances import report_deposits
from billing.reports.journal import report_journal
from billing.runs.moves import record_move_out
from tests.support.deposits import charge, open_town, pay, set_policy, sums, unmetered
from tests.support.office import on
from tests.support.utilities import stored

D, day = Decimal, date.fromisoformat
RATES = {"2026-01-01": "4", "2027-01-01": "2.5"}


@pytest.fixture
def town(office):
    open_town(office)
    return office


def write_off(amount):
    adjustments.post(stored("A"), "write-off", -D(amount), "Hopeless", f"lost {amount}")


def credited():
    own = Entry.objects.filter(kind=Entry.Kind.DEPOSIT_INTEREST).order_by("pk")
    return [(str(entry.date), str(entry.amount)) for entry in own]


def settle(when):
    with on(when):
        return settle_deposits(day(when))


def test_only_what_was_paid_and_not_taken_back_is_held(town):
    charge("2026-06-01")
    pay("2026-06-05", 40)
    check = pay("2026-06-10", 60)
    with on("2026-06-20"):
        reverse_payment(check, "Bounced")
    assert [sums(f"2026-06-{n}") for n in ("04", "05", "19", "20")] == [
        *((100, 0, 0), (60, 40, 40), (0, 100, 100), (60, 40, 40))
    ]
    assert list(town.export("deposits")[0].items())[:4] == [
        *(("account", "A"), ("held", "40.00"), ("name", "Customer A"), ("owed", "60.00"))
    ]
    report = report_deposits(date.min, day("2026-06-30"))
    assert report.ties and report.totals == [40, 60, 0, 100]
    with on("2026-06-21"):
        return_deposit(stored("A").fees.get(), "Asked")
    assert sums() == (0, 40, 0) and find_balance(stored("A")) == -40


def test_a_payment_for_the_deposit_passes_an_open_bill_and_stays_there(town):
    town.bill("2026-07-01")
    charge("2026-07-02")
    ordinary = pay("2026-07-03", 20)
    assert sums() == (100, 0, 0)
    pay("2026-07-04", 100, for_deposit=True)
    with on("2026-07-05"):
        reverse_payment(ordinary, "Bounced")
    assert sums() == (0, 100, 100) and find_balance(stored("A")) == 30


def test_a_deposit_that_a_plan_took_over_is_held_only_as_its_installments_are_paid(town):
    charge("2026-06-01", "Visit")
    charge("2026-06-02")
    with on("2026-06-03"):
        plan = plans.start(stored("A"), 2)
    assert sums() == (100, 0, 0)
    pay("2026-06-04", 20 + 45)
    assert sums() == (55, 45, 45)
    plans.end(plan, day("2026-06-05"), "Asked to")
    assert sums() == sums("2026-06-04") == (55, 45, 45)


@pytest.mark.parametrize(("recovered", "held"), [(0, 40), (20, 40), (20 + 60, 100)])
def test_a_deposit_that_was_written_off_refunds_only_money_that_came(town, recovered, held):
    first = charge("2026-06-01")
    second = charge("2026-06-02")
    pay("2026-06-03", 40)
    with on("2026-06-04"):
        write_off(60 + 100)
        return_deposit(second, "Never paid")
        charge("2026-06-04", "Visit")
        write_off(20)
    if recovered:
        pay("2026-06-05", recovered)
    assert sums() == (0, held, held)
    with on("2026-06-06"), accepting(everything=True):
        return_deposit(first, "Closed")
    # The visit is the only debt that is left, and any recovery paid that first.
    assert find_balance(stored("A")) == -held
    assert find_bad_debts([first.account_id])[first.account_id] == (0 if recovered else 20)
    assert not list(find_discrepancies())


def test_the_queries_do_not_grow_with_the_accounts(office, django_assert_num_queries):
    open_town(office, unmetered("A"), unmetered("B"))
    set_policy(RATES, crediting="at return")
    for number in "AB":
        charge("2026-06-01", number=number)
        pay("2026-06-01", 100, number)
    for ids in [stored("A").pk], [stored("A").pk, stored("B").pk]:
        with django_assert_num_queries(6):
            found = load_standings(ids, day("2026-08-13"))
        # 100 × 4% × 73 ÷ 365
        assert {each.interest for each in found.values()} == {D("0.80")}


@pytest.mark.parametrize("runs", [["2027-05-31", "2027-06-01", "2027-06-01", "2028-06-01"], []])
def test_interest_follows_from_dates_and_not_from_the_daily_work(town, runs):
    set_policy(RATES, crediting="anniversary")
    fee = charge("2026-06-01")
    pay("2026-06-11", 40)
    pay("2026-07-01", 60)
    for when in runs:
        settle(when)
    with on("2028-07-01"):
        assert return_deposit(fee, "Asked") and not return_deposit(fee, "Asked")
    # 0.0877 + 2.0164 + 1.0342; then 100 × 2.5% × 366 ÷ 365 = 2.5068; then 30 days, 0.2055.
    assert credited() == [("2027-06-01", "3.14"), ("2028-06-01", "2.51"), ("2028-07-01", "0.21")]
    assert Entry.objects.filter(kind=Entry.Kind.DEPOSIT_INTEREST).earliest("pk").memo == (
        "Interest on deposit, Jun 11, 2026 to Jun 1, 2027: $40.00 × 4% × 20 days ÷ 365 + "
        "$100.00 × 4% × 184 days ÷ 365 + $100.00 × 2.5% × 151 days ÷ 365"
    )
    journal = report_journal(day("2027-06-01"), day("2027-06-01"))
    assert journal.ties and ["", "Interest on deposits", D("3.14"), 0, D("3.14")] in journal.rows


@pytest.mark.postgresql
def test_interest_waits_for_the_months_held_and_then_counts_from_the_start(town):
    set_policy(RATES, crediting="set day", crediting_month=8, interest_after_months=6)
    charge("2026-06-01")
    pay("2026-06-01", 100)
    assert not settle("2026-08-31")
    assert find_deposits(stored("A"), day("2026-11-30")).interest == 0
    with on("2027-09-09"):
        daily.collect(day("2027-09-09"))
    # 100 × 4% × 214 ÷ 365 + 100 × 2.5% × 242 ÷ 365 = 2.3452 + 1.6575
    assert credited() == [("2027-08-31", "4.00")]


@pytest.mark.parametrize(("paid_to", "interest"), [(None, "0.80"), ("2026-03-20", "1.60")])
def test_a_deposit_brought_over_earns_nothing_that_the_old_system_paid(office, paid_to, interest):
    open_town(
        office, unmetered(deposit=100, deposit_date="2019-01-05", billed_through="2026-06-01")
    )
    set_policy(RATES, crediting="at return", brought_from=paid_to)
    # 73 days from June 1, or 146 from March 20.
    assert find_deposits(stored("A"), day("2026-08-13")).interest == D(interest)


def test_the_final_bill_shows_the_deposit_and_its_interest_to_the_move(town, blank_pdfs):
    set_policy(RATES, crediting="anniversary")
    charge("2026-06-01")
    pay("2026-06-01", 100)
    with on("2026-06-25"):
        record_move_out(stored("A"), day("2026-06-16"), {})
        assert apply_deposits(stored("A"), day("2026-06-16")) == []
    # Half of $30, less the deposit, and less 100 × 4% × 15 ÷ 365.
    bill = stored("A").bills.get()
    assert bill.amount_due == 15 - 100 - D("0.16")
    assert "deposit.interest" in str(vars(bill))


def test_the_daily_work_costs_next_to_nothing_when_nothing_is_due(town, django_assert_num_queries):
    charge("2026-06-01")
    with django_assert_num_queries(1):
        settle("2027-06-01")
    set_policy(RATES, crediting="anniversary", returning="listed")
    pay("2027-03-01", 100)
    settle("2027-06-01")
    with django_assert_num_queries(3):
        settle("2027-06-02")


def find_prospect(when):
    own, policy = stored("A"), DepositPolicy.current()
    record = load_records([own.pk], day(when), policy)[own.pk]
    return record.judge(find_deposits(own).deposits[0], policy)


@pytest.mark.parametrize(("allowed", "earliest"), [(0, "2026-10-25"), (1, "2026-09-02")])
def test_one_late_payment_too_many_starts_the_months_again(town, allowed, earliest):
    set_policy(returning="automatic", on_time_months=3, late_allowed=allowed)
    charge("2026-06-01")
    assert find_prospect("2026-06-01").bars == ["The deposit is not paid in full."]
    pay("2026-06-02", 100)
    town.bill("2026-07-01")
    assert find_prospect("2026-07-23").bars == ["$30.00 is past due."]
    pay("2026-07-25", 30)
    assert not settle(str(day(earliest) - timedelta(1)))
    assert settle(earliest) == {"deposit returned": 1} and not settle(earliest)
    refund = Entry.objects.latest("pk")
    assert refund.memo == "Deposit, refunded: 3 months of paying on time" and refund.owed == -100


def test_a_returned_payment_or_a_shut_off_starts_the_months_again(town):
    set_policy(returning="listed")
    charge("2026-06-01")
    pay("2026-06-02", 100)
    check = pay("2026-07-01", 5)
    with on("2026-07-09"):
        return_payment(check, "Bounced", None)
    assert find_prospect("2026-07-09").earliest == day("2027-07-09")
    with on("2026-08-03"):
        change_status(stored("A"), Status.NONPAYMENT, day("2026-08-01"))
        assert find_prospect("2026-08-02").bars == ["The water is off for nonpayment."]
        change_status(stored("A"), Status.ACTIVE, day("2026-08-03"))
    assert find_prospect("2026-08-03").earliest == day("2027-08-03")


@pytest.mark.postgresql
def test_a_listed_deposit_waits_for_staff_who_may_keep_it(town):
    set_policy(returning="listed")
    fee = charge("2026-06-01")
    pay("2026-06-01", 100)
    assert not settle("2027-06-01") and earned.count_earned() == 1
    with on("2027-06-02"):
        earned.keep_deposit(fee, "A restaurant")
        assert (earned.count_earned(), earned.approve_returns([fee.pk], None)) == (0, [])
        earned.keep_deposit(fee, "")
        assert [len(earned.approve_returns([fee.pk], None)) for _ in range(2)] == [1, 0]
    assert find_balance(stored("A")) == -100


@pytest.mark.parametrize(
    "seed", [*range(2), *(pytest.param(n, marks=pytest.mark.slow) for n in range(2, 8))]
)
def test_no_history_pays_out_more_than_came_in_with_its_interest(town, seed):
    set_policy(RATES, crediting="set day", returning="automatic", on_time_months=9)
    chance, own, today = random.Random(seed), stored("A"), day("2026-06-01")

    def total(*kinds):
        return sum(entry.owed for entry in own.entries.filter(kind__in=kinds))

    def one_of(rows):
        return chance.sample(found := list(rows.order_by("pk")), min(len(found), 1))

    def post(kind, owed):
        adjustments.post(own, kind, owed, "Agreed", str(chance.random()))

    def refund():
        post("refund", -find_balance(own))
        assert total("refund") <= -total("payment", "reversal", "deposit interest")

    def toggle_plan():
        plan = own.plans.filter(ended=None).first()
        plans.end(plan, today, "Asked to") if plan else plans.start(own, 3)

    steps = [
        *[lambda: charge(str(today))] * 3,
        *[lambda: pay(str(today), chance.choice([25, 60, 100]), for_deposit=seed % 2 == 1)] * 3,
        lambda: [reverse_payment(each, "Bounced") for each in one_of(own.payments)],
        lambda: [return_deposit(each, "Asked") for each in one_of(own.fees)],
        lambda: post("write-off", -min(find_balance(own), chance.choice([35, 500]))),
        refund,
        toggle_plan,
    ]
    for _ in range(30):
        today += timedelta(chance.choice([0, 1, 20, 90]))
        settle(str(today))
        with on(today), suppress(ValidationError), transaction.atomic():
            chance.choice(steps)()
        assert all(d.owed >= 0 and d.held <= d.amount for d in find_deposits(own).deposits)
    assert report_deposits(date.min, today).ties
    given_back = total("refund") or any(d.reversal and d.paid for d in find_deposits(own).deposits)
    with on(today), accepting(everything=True):
        apply_deposits(own, today)
    # Nothing but deposits was charged, so all the money that stayed is the customer's.
    came_in = -total("payment", "reversal", "deposit interest")
    lost = find_bad_debts([own.pk]).get(own.pk, 0)
    assert total("refund") - find_balance(own) == came_in + lost
    # No more stays written off than bounced after it had been given back.
    assert lost <= (total("reversal") if given_back else 0)
    assert not list(find_discrepancies())
