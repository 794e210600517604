from datetime import date
from decimal import Decimal

import pytest
from django.core.management import CommandError

from accounts.derived import Records
from accounts.models import Hookup, Peak, Read, Utility
from accounts.usage import load_registers
from tariffs.engine.definitions import Method, Rule
from tariffs.engine.period import Question
from tests.support.office import account


@pytest.fixture(autouse=True)
def _meter(office):
    office.adopt()
    office.accounts(account(meter="007", dials=4))


def stored():
    return [(str(read.date), read.value) for read in Read.objects.order_by("date")]


def test_the_same_file_again_changes_nothing(office):
    for _ in range(2):
        office.reads("007,2026-07-01,10", "007,7/1/2026,10.0", '007,2026-08-01,"1,200"')
    assert "0 reads added, 0 changed, 2 unchanged" in office.said
    assert stored() == [("2026-07-01", 10), ("2026-08-01", 1200)]


def test_every_faulty_row_is_named_and_nothing_is_saved(office):
    with pytest.raises(CommandError) as refusal:
        office.reads(
            "007,2026-07-01,10",
            "7,2026-07-01,10",
            "007,2026-07-01,11",
            "007,2026-08-01,-4",
            "007,2026-09-01,10000",
            "007,2026-10-01,",
            "007,2026-11-01,30,maybe",
        )
    for fault in [
        "row 3, column meter: '7' is not a known meter: check its leading zeros",
        "row 4, column read: '11' differs from row 2",
        "row 5, column read: '-4' can't be negative",
        "row 6, column read: '10000' has more digits than the 4 dials",
        "row 7, column read: is empty",
        "row 8, column estimated: 'maybe' is not yes or no",
    ]:
        assert fault in str(refusal.value)
    assert stored() == []


def test_a_read_can_be_corrected_until_it_is_billed(office):
    office.reads("007,2026-07-01,100")
    office.reads("007,2026-07-01,10")
    assert office.totals("2026-07-01") == ["50.00"]
    with pytest.raises(CommandError, match="'11' in place of 10 would alter account A's bills"):
        office.reads("007,2026-07-01,11")


def test_a_unit_is_converted_only_where_that_is_exact(office):
    office.run("import_reads", office.file("meter,date,read,unit\n007,2026-07-01,1250,CF"))
    assert stored() == [("2026-07-01", 12.5)]
    with pytest.raises(CommandError, match="'gal' is not the unit of meter 007"):
        office.run("import_reads", office.file("meter,date,read,unit\n007,2026-08-01,9000,gal"))


def test_a_utility_may_put_the_day_first(office):
    Utility.objects.update(day_first=True)
    office.reads("007,1/7/2026,10")
    assert stored() == [("2026-07-01", 10)]


BEACON = "Account_ID,Estimated_Flag,Flow,Flow_Unit,Meter_ID,Read,Read_Time,Read_Unit\n"


def beacon(office, *hours, flags=()):
    rows = "".join(f"9,0,5.0,Gallons,{meter},{read},{taken},CCF\n" for meter, taken, read in hours)
    office.run("import_reads", office.file(BEACON + rows), *flags)


def test_an_hourly_export_keeps_each_days_last_read_whatever_the_order(office):
    last, next_day = ("007", "2026-07-01 23:59", 12), ("007", "2026-07-02 00:59", 13)
    beacon(
        office,
        last,
        ("007", "2026-07-01 09:59", 10),
        last,
        next_day,
        ("007", "2026-07-02 01:59", ""),
    )
    assert stored() == [("2026-07-01", 12), ("2026-07-02", 13)]
    beacon(office, ("007", "2026-07-01 22:59", 11), ("007", "2026-07-02 23:59", 15))
    assert stored() == [("2026-07-01", 12), ("2026-07-02", 15)]


def test_a_late_hour_disturbs_neither_a_bill_nor_a_correction(office):
    beacon(office, ("007", "2026-07-01 09:59", 10))
    office.bill("2026-07-01")
    office.reads("007,2026-07-05,20")
    beacon(office, ("007", "2026-07-01 23:59", 11), ("007", "2026-07-05 23:59", 900))
    assert stored() == [("2026-07-01", 10), ("2026-07-05", 20)]


def test_unknown_meters_are_named_once_or_left_out(office):
    hours = [
        ("007", "2026-07-01 09:59", 10),
        *(("Lost", f"2026-07-01 0{h}:59", 1) for h in range(5)),
    ]
    with pytest.raises(CommandError) as refusal:
        beacon(office, *hours)
    assert str(refusal.value).count("'Lost' is not a known meter") == 1
    beacon(office, *hours, flags=["--skip-unknown"])
    assert "were left out. (5 rows)" in office.said
    assert stored() == [("2026-07-01", 10)]


@pytest.mark.parametrize("local", [True, False])
def test_aclara(office, local):
    Utility.objects.update(time_zone="America/Los_Angeles")
    rows = [
        "MeterSN,ScaledRead,ReadingTime,LocalTime",
        "007,0023.071,2026-07-02 05:00:00.000,2026-07-01 22:00:00.000",
        "007,ERROR,2026-07-02 06:00:00.000,2026-07-01 23:00:00.000",
    ]
    office.run(
        "import_reads", office.file("\n".join(r if local else r.rpartition(",")[0] for r in rows))
    )
    assert stored() == [("2026-07-01", Decimal("23.071"))]


def test_a_peak_from_late_reads_belongs_to_the_day_that_they_close(office):
    beacon(office, ("007", "2026-07-01 23:59", 10), ("007", "2026-07-02 23:59", 90))
    registers = load_registers(Hookup.objects.all(), date.min).popitem()[1]
    question = Question(
        "", Rule(Method.PEAK), date(2026, 7, 1), date(2026, 8, 1), "ccf", Decimal(748), "", ""
    )
    assert Records(registers, [], None)(question).working == "80 ccf on Jul 2, 2026"
    agreed = Peak(date=date(2026, 7, 2), agreed=date(2026, 7, 1))
    assert Records(registers, [agreed], None)(question).figure == 0


def test_a_cell_that_cannot_be_read_hides_no_other_fault_of_its_row(office):
    with pytest.raises(CommandError) as refusal:
        office.reads("7,soon,1", '007,soon,"10,000"')
    for fault in [
        "row 2, column date: 'soon' is not a date",
        "row 2, column meter: '7' is not a known meter",
        "row 3, column read: '10,000' has more digits",
    ]:
        assert fault in str(refusal.value)
