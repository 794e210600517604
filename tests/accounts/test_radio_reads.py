"""A handheld's answer. Meters MA, MB and MC, with radios 11, 22 and 33, are on route North."""

import pytest
from django.core.management.base import CommandError

from accounts.models import Account, Meter, Read
from tests.support.forms import boxes_of, saved, submit
from tests.support.office import account

LAYOUT = """
    layout: 1
    for: reads
    columns:
      radio_id: {at: 1, width: 4}
      read: {at: 5, width: 4}
      date: {at: 9, width: 6, format: MMDDYY}
      skipped: {at: 15, width: 2}
"""


@pytest.fixture
def office(office):
    office.adopt()
    office.accounts(*(account(n, route="North") for n in "ABC"), account("D", route="South"))
    radios(MA="11", MB="22", MC="33")
    return office


def radios(**by_meter):
    for number, radio in by_meter.items():
        Meter.objects.filter(number=number).update(radio_id=radio)


def bring(office, *lines, flags=()):
    text = "\n".join(["meter,radio_id,date,read", *lines])
    office.run("import_reads", office.file(text), *flags)


def answer(office, *records):
    file = office.file("\r\n".join([*records, "\x1a"]))
    office.run("import_reads", file, "--layout", office.file(LAYOUT))


def stored():
    return sorted((r.meter.number, f"{r.date:%m-%d}", r.value) for r in Read.objects.all())


def swap(office):
    ended = account(route="North", end_date="2026-06-15", end_read=5)
    office.accounts(ended, account(route="North", meter="NEW", start_date="2026-06-15"))


def test_a_radio_stands_for_the_meter_in_service_that_day(office):
    swap(office)
    with pytest.raises(CommandError, match="meter MA, which meter NEW replaced on Jun"):
        bring(office, ",11,2026-07-01,3")
    radios(NEW="11")
    bring(office, ",11,2026-06-10,4", ",11,2026-06-15,5", ",11,2026-07-01,3")
    assert stored() == [("MA", "06-10", 4), ("NEW", "07-01", 3)]
    assert "on the day of a meter change were left out" in office.said


def test_a_closed_accounts_radio_still_reads_its_meter(office):
    office.accounts(account(route="North", end_date="2026-06-15", end_read=5))
    bring(office, ",11,2026-07-01,9")
    assert stored() == [("MA", "07-01", 9)]


def test_each_doubtful_id_is_named_and_nothing_is_saved(office):
    radios(MC="22")
    lines = ["MA,", ",22", ",011", "MA,22", "MA,99", "MD,11", ",", ",1.5E+10", "MB,22"]
    with pytest.raises(CommandError) as refusal:
        bring(office, *(f"{line},2026-07-01,1" for line in lines))
    starts = [
        "row 3, column radio_id: '22' is the radio of meters MB and MC, each in service",
        "row 4, column radio_id: '011' is not a known radio",
        "row 5, column radio_id: '22' is the radio of meter MB or MC, not of meter MA",
        "row 6, column radio_id: '99' is not the radio of meter MA, which has 11",
        "row 7, column radio_id: '11' is the radio of meter MA, not of meter MD",
        "row 8, column meter: is empty",
        "row 9, column radio_id: '1.5E+10' ",
    ]
    for fault, start in zip(str(refusal.value).splitlines()[1:], starts, strict=True):
        assert fault.strip().startswith(start)
    assert stored() == []


def test_unknown_radios_may_be_left_out_and_zeros_beside_a_meter_are_no_radio(office):
    bring(office, ",99,2026-07-01,1", "MA,0000,2026-07-01,2", flags=["--skip-unknown"])
    assert stored() == [("MA", "07-01", 2)]


def test_zeros_that_fill_a_field_are_dropped_only_when_one_id_fits(office):
    answer(office, "00110005070126")
    assert stored() == [("MA", "07-01", 5)]
    assert "radio IDs were matched without their leading zeros" in office.said
    radios(MB="011")
    with pytest.raises(CommandError, match="'0011' could be 11 or 011"):
        answer(office, "00110006070226")


@pytest.mark.parametrize(
    "record", ["22      070126", "22  0000070126LG", "22  ????070126", "22  0000000000"]
)
def test_a_meter_that_was_skipped_or_left_out_is_listed(office, record):
    answer(office, "11  000507012600", record)
    assert stored() == [("MA", "07-01", 5)]
    unread = "2 meters on route North: MB at B Example Road; MC at C Example Road."
    assert unread in office.said
    assert "MD" not in office.said
    answer(office, "22  0007070326")
    assert "1 meter on route North: MC at C Example Road." in office.said


@pytest.mark.parametrize(
    "lines",
    [
        ["MA,,2026-07-01,5"],
        ["MA,,2026-07-01,5", "MA,,2026-08-01,6", "MB,,2026-08-01,6"],
        ["MA,,2026-07-01,5", "MB,,2026-07-01,5", "MC,,2026-06-29,5"],
    ],
    ids=["a correction", "history", "the whole route"],
)
def test_other_files_list_no_unread_meters(office, lines):
    bring(office, *lines)
    assert "Warning" not in office.said


def test_a_meter_change_offers_the_old_radio(office, clerk):
    page = f"/admin/accounts/account/{Account.objects.get(number='A').pk}/meter/"
    assert boxes_of(clerk.get(page))["radio_id"] == ["11"]
    saved(submit(clerk, page, {"day": "2026-06-15", "final": "5", "number": "NEW"}))
    assert Meter.objects.get(number="NEW").radio_id == "11"


def test_a_meters_read_is_taken_whatever_the_columns_that_the_release_ignored(office):
    text = "meter,date,read,skipped,radio_id\nMA,2026-07-01,40,1,1.55E+09\n"
    office.run("import_reads", office.file(text))
    assert Read.objects.get().value == 40
