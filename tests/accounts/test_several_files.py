"""Accounts that come in several files, and in batches."""

import random

import pytest
from django.core.management import CommandError
from django.db import transaction

from accounts.imports.accounts import import_accounts
from accounts.models import (
    Account,
    Customer,
    Cycle,
    Fact,
    Hookup,
    Meter,
    Premises,
    Read,
    SavedLayout,
)
from billing.models import Fee
from tabular.inputs import HeaderError
from tests.support.office import account
from tests.support.rates import BASE, BY_SIZE, WATER, resolution

NO_METER = {"meter": "", "meter_size": "", "unit": "", "start_read": ""}


@pytest.fixture(autouse=True)
def _rates(office, monkeypatch):
    # Rows then share a batch only if they must.
    monkeypatch.setattr("accounts.imports.account_batches._ROWS_AT_A_TIME", 1)
    office.adopt(resolution(BY_SIZE, WATER))


def load(office, *lines):
    office.run("import_accounts", office.file("\n".join(lines)))
    return office.said


def customers():
    rows = Account.objects.values_list("number", "customer__number", "customer__name")
    return [" ".join(row) for row in rows]


def hookups():
    own = Hookup.objects.order_by("account__number", "meter__number")
    return [f"{h.account.number} {h} {h.size} {h.start_date} {h.end_date}" for h in own]


def test_one_customer_has_many_accounts_in_one_file_and_in_the_next(office):
    office.accounts(account(customer="07", name="Pat"), account("B", customer="07", name=""))
    office.accounts(account("C", customer="07", name="Pat", email="pat@example.org"))
    office.accounts(account("D", customer="7", name="Lee"))
    assert customers() == ["A 07 Pat", "B 07 Pat", "C 07 Pat", "D 7 Lee"]
    assert Account.objects.get(number="A").statement_email == "pat@example.org"
    assert Customer.objects.count() == 2


def test_a_customers_rows_must_agree(office):
    with pytest.raises(CommandError) as refusal:
        office.accounts(
            account(customer=1),
            account("B", customer=1),
            account("C", customer=2),
            account("C", customer=3, meter="N"),
            account("D", customer=4, name=""),
        )
    for fault in [
        "row 3, column name: 'Customer B' differs from row 2",
        "row 5, column customer: '3' differs from row 4",
        "row 6, column customer: '4' is not a known customer, and a new one needs a name",
    ]:
        assert fault in str(refusal.value)
    assert not Customer.objects.exists()


def test_a_new_account_that_would_rename_a_customer_is_questioned(office):
    office.accounts(account(customer=1, name="Pat Example"))
    with pytest.raises(CommandError, match="B is for Lee, but customer 1 is Pat Example"):
        office.accounts(account("B", customer=1, name="Lee"))
    office.accounts(account("B", customer=1, name="EXAMPLE, PAT"))


def test_customers_may_come_before_their_accounts_and_be_updated_after(office):
    assert "2 customers added" in load(office, "customer,name,phone", "1,Pat,555-0100", "2,Lee,")
    load(office, "account,customer,service_address,class,start_date", "A,1,1 Elm,home,2026-06-01")
    said = load(office, "customer,email", "1,pat@example.org", "2,")
    assert "0 customers added, 1 changed, 1 unchanged" in said
    pat = Account.objects.get().customer
    assert (pat.name, pat.phone, pat.email) == ("Pat", "555-0100", "pat@example.org")
    with pytest.raises(CommandError, match="row 2, column customer: '9' is not a known customer"):
        load(office, "customer,email", "9,x@example.org")


@pytest.mark.postgresql
def test_stored_accounts_become_one_customers_and_keep_their_details(office):
    office.accounts(account(name="Pat"), account("B", name="Pat", phone="555-0100"), account("C"))
    with pytest.raises(CommandError, match="account C is for Customer C, but customer 5 is Pat"):
        load(office, "account,customer", "A,5", "C,5")
    assert "2 changed" in load(office, "account,customer", "B,5", "A,5")
    assert list(Customer.objects.order_by("number").values_list("number", "phone")) == [
        ("", ""),
        ("5", "555-0100"),
    ]


def test_a_list_of_meters_follows_a_master_that_has_none(office):
    sized = NO_METER | {"meter_size": "1"}
    office.accounts(account(**sized), account("B", **NO_METER, end_date="2026-06-20"))
    meters = ["account,meter,radio_id,meter_role,start_read", "A,L,02,deduct,0", "A,M,01,,0"]
    for _ in range(2):
        said = load(office, *meters, "B,N,,,", "B,O,,,")
    assert "2 unchanged" in said
    assert hookups() == [
        "A Meter L (deduct)  2026-06-01 None",
        'A Meter M 1" 2026-06-01 None',
        "B Meter N  2026-06-01 2026-06-20",
        "B Meter O  2026-06-01 2026-06-20",
    ]
    office.accounts(account(**sized), account("B", **NO_METER, end_date="2026-06-20"))
    assert "2 unchanged" in office.said
    office.reads("M,2026-07-01,10", "L,2026-07-01,4")
    assert office.totals("2026-07-01") == ["80.00"]  # 60 + 10 × 2


def test_a_listed_meter_leaves_a_fire_line_alone(office):
    office.accounts(account("B"), account("B", **NO_METER | {"meter_size": 4}))
    load(office, "account,meter,meter_size", "B,N,4")
    assert sorted(map(str, Hookup.objects.all())) == ["Meter MB", "Meter N", "Unmetered"]


def test_a_listed_meters_own_date_replaces_the_masters(office):
    office.accounts(account(**NO_METER))
    with pytest.raises(CommandError, match="meter M starts on Jan 5, 2009, before account A"):
        load(office, "account,meter,start_date", "A,M,2009-01-05")
    load(office, "account,meter,start_date,end_date", "A,N,2026-06-16,", "A,M,2026-06-01,6/16/26")
    assert hookups() == ["A Meter M  2026-06-01 2026-06-16", "A Meter N  2026-06-16 None"]


@pytest.mark.postgresql
def test_radios_come_by_meter_or_by_account_and_can_be_searched(office, clerk):
    office.accounts(account(), account("B"), account("B", meter="N"))
    load(office, "meter,radio_id", "N,0099887")
    load(office, "account,radio_id", "A,0011223")
    assert list(Meter.objects.values_list("radio_id", flat=True)) == ["0011223", "", "0099887"]
    found = clerk.get("/admin/accounts/account/", {"q": "0099887"}).context["cl"].result_list
    assert [each.number for each in found] == ["B"]
    with pytest.raises(CommandError, match=r"radio_id: '5' needs its meter named, .* MB and N"):
        load(office, "account,radio_id", "B,5")
    with pytest.raises(CommandError, match="meter: 'X' is not on any account"):
        load(office, "meter,radio_id", "X,5")


def test_an_unknown_account_in_a_list_is_named(office):
    office.accounts(account("0077"))
    with pytest.raises(CommandError) as refusal:
        load(office, "account,deposit,phone", "0077,5", "77,5", "88,5", ",6,555-0100")
    for fault in [
        "row 3, column account: '77' is not a known account. There is an account 0077",
        "row 4, column account: '88' is not a known account. A new one needs name, service_add",
        "row 5, column account: is empty",
    ]:
        assert fault in str(refusal.value)
    assert not Fee.objects.exists()


@pytest.mark.parametrize(
    "header",
    ["Acct No,Cust Name", "Account,Name,WA Bal", "account,date,amount", "account,meter,date,read"],
)
def test_a_file_of_other_columns_is_refused_by_its_header(office, header):
    office.accounts(account())
    with pytest.raises(HeaderError, match="It needs account, name, service_address"):
        import_accounts(office.file(f"{header}\nA,1"))


def test_rates_keep_a_fact_that_is_named_as_a_newer_column_is(office):
    facts = {"deposit": 2, "opening_x": 4, "customer": 1}
    charges = [f"{{name: {name}, kind: fixed, per: {name}, price: 1}}" for name in facts]
    declared = "{deposit: {default: 0}, opening_x: {default: 0}, customer: {default: 0}}"
    office.adopt(resolution(BASE, *charges, effective="2021-01-01", facts=declared))
    office.accounts(account(**facts), account("B", **facts))
    assert (Fact.objects.count(), Customer.objects.count(), Fee.objects.count()) == (6, 2, 0)
    office.run("import_accounts", office.file(office.run("export", "accounts")))
    assert "2 unchanged" in office.said


def test_rows_far_apart_are_checked_together(office):
    office.accounts(account("0077", name="Pat", service_address="1 Elm"), account("S"))
    with pytest.raises(CommandError, match="row 4, column meter: 'MA' already serves account A"):
        office.accounts(account(), account("B"), account("Z", meter="MA"))
    with pytest.raises(CommandError, match=r"77 is new, but has the name and address of .* 0077"):
        office.accounts(account(), account("77", name="Pat", service_address="1 Elm"))
    assert Account.objects.count() == 2
    # The seller's row doesn't name the meter that the buyer takes over.
    buyer = account(meter="MS", service_address="S Example Road", start_date="2026-06-16")
    office.accounts(buyer | {"start_read": 5}, account("S", **NO_METER, end_date="2026-06-16"))
    assert Premises.objects.count() == 2


def test_the_order_of_rows_changes_nothing(office):
    rows = [
        account("A", cycle="East", customer=1, name="Pat"),
        account("B", cycle="West", cycle_date="2026-06-20", customer=1, name="", phone="555-0100"),
        account("C", end_date="2026-06-10", end_read=4, cycle_months=3),
        account("C", meter="N", start_date="2026-06-10", deposit=5),
        account("D", meter="MC", start_date="2026-06-10", start_read=4),
        account("Z", cycle="East", cycle_months=2, cycle_date="2026-06-15"),
    ]
    exports = set()
    for seed in range(3):
        with transaction.atomic():
            office.accounts(*random.Random(seed).sample(rows, len(rows)))
            exports.add(office.run("export", "accounts"))
            assert Cycle.objects.get(name="East").months == 2
            transaction.set_rollback(True)
    assert len(exports) == 1


def test_the_old_systems_last_read_starts_the_first_bill(office):
    row = account(start_date="2015-01-01", start_read="", billed_through="2026-07-01")
    office.accounts(row | {"billed_read": 40})
    office.accounts(row := row | {"billed_through": "2026-06-01", "billed_read": 40})
    assert [str(read.date) for read in Read.objects.all()] == ["2026-06-01"]
    for said in ("1 changed", "1 unchanged"):
        office.accounts(row | {"billed_read": 400})
        assert said in office.said
    office.reads("MA,2026-07-01,410")
    assert office.totals("2026-07-01") == ["50.00"]  # 30 + 10 × 2
    with pytest.raises(CommandError, match="billed_read: '40' would alter account A's bills"):
        office.accounts(row)
    with pytest.raises(CommandError, match="billed_read: '7' needs billed_through"):
        office.accounts(account("B", billed_read=7))


def test_a_row_of_totals_is_checked_and_is_no_account(office):
    rows = [account(deposit=5), account(meter="N", deposit=5), account("B", deposit=7)]
    with pytest.raises(CommandError, match=r"row 5, column deposit: '13' is a total of 13"):
        office.accounts(*rows, {"account": "Total", "deposit": 13})
    office.accounts(*rows, {"account": "Total", "deposit": 12})
    assert "2 accounts added" in office.said


def test_a_list_comes_through_a_layout_that_is_named_or_saved(office):
    office.accounts(account())
    text = "layout: 1\nfor: accounts\ncolumns: {account: Account, deposit: Held}"
    listed = "Account,Email,Held\nA,clerk@example.org,{}\n"
    office.run("import_accounts", office.file(listed.format(5)), "--layout", office.file(text))
    SavedLayout.objects.create(name="Deposits", purpose="accounts", text=text)
    office.run("import_accounts", office.file(listed.format(6)))
    stored = Account.objects.get()
    assert (stored.opening_deposit, stored.customer.email) == (6, "")


def test_reads_are_history_where_the_start_date_is_only_the_day_of_the_switch(office):
    facts = (
        "{winter: {from_records: {method: average, first_month: December, last_month: February}}}"
    )
    by_winter = "{name: Sewer, kind: fixed, per: winter, price: 1}"
    office.adopt(resolution(by_winter, effective="2021-01-01", facts=facts))
    switched = {"billed_through": "2026-06-01", "start_read": 100}
    office.accounts(account(**switched), account("B", **switched), account("C"))
    reads = ["MA,2025-12-01,10", "MA,2026-03-01,40", "MB,2025-12-01,10", "MB,2026-03-01,70"]
    office.reads(*reads, "MA,2026-07-01,110", "MB,2026-07-01,110", "MC,2026-07-01,1")
    # C is new, and takes the mean of the others.
    assert office.totals("2026-07-01") == ["10.00", "20.00", "15.00"]  # 30 / 3, 60 / 3
