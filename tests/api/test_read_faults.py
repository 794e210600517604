"""Meter M reads in ccf, and its read of 8 on July 1 is billed."""

from datetime import time

from accounts.models import Meter, Read

GOOD = {"meter": "M", "date": "2026-08-01", "read": "15"}


def send(api, *changes):
    body = {"reads": [GOOD | change for change in changes]}
    return api.post("/api/v1/reads/", body, content_type="application/json").json()


def test_each_fault_is_named_by_its_place_in_the_request(api):
    Meter.objects.update(dials=4)
    answer = send(
        api,
        {},
        {"read": "16"},
        {"meter": "from row 9"},
        {"meter": "1.5E+10"},
        {"meter": "\u200b"},
        {"unit": "gallons"},
        {"date": "2026-07-20", "read": "10,000"},
        {"date": "2026-07-01", "read": "9"},
    )
    assert {fault["field"]: fault["message"] for fault in answer["details"]} == {
        "reads.1.read": "'16' differs from reads.0, for the same meter and day.",
        "reads.2.meter": "'from row 9' is not a known meter: check its leading zeros, or import "
        "its account first.",
        "reads.3.meter": "'1.5E+10' was shortened by a spreadsheet: format the column as text, "
        "and retype it.",
        "reads.4.meter": "is empty.",
        "reads.5.unit": "'gal' is not the unit of meter M, which reads in ccf.",
        "reads.6.read": "'10000' has more digits than the 4 dials of meter M.",
        "reads.7.read": "'9' in place of 8 would alter account B's bills, issued through "
        "2026-07-01.",
    }


def test_a_read_is_stored_to_the_second_in_its_meters_unit(api):
    sent = {"meter": "M\u200b", "time": "23:00:01.5", "read": "1550", "unit": "cf"}
    assert send(api, sent)["added"] == 1
    read = Read.objects.latest("date")
    assert (read.value, read.time) == (1550 / 100, time(23, 0, 1))
    assert read.imported.record == "File: reads sent to the API"


def test_a_read_may_name_its_radio_instead(api):
    Meter.objects.filter(number="M").update(radio_id="77")

    def post(*ids):
        reads = [{"date": "2026-08-01", "read": "15", **each} for each in ids]
        return api.post("/api/v1/reads/", {"reads": reads}, content_type="application/json").json()

    faults = post({}, {"radio_id": "78"}, {"meter": "M", "radio_id": "78"})["details"]
    assert [f["field"] for f in faults] == ["reads.0.meter", "reads.1.radio_id", "reads.2.radio_id"]
    assert post({"radio_id": "77"})["added"] == 1
    assert Read.objects.get(meter__number="M", date="2026-08-01").value == 15
