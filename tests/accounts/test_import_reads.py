import pytest
from django.core.management import CommandError

from accounts.models import Read, Utility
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
