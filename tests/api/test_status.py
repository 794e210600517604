from datetime import date

from accounts.status import Status, change_status
from tests.support.utilities import stored


def test_accounts_have_their_status_and_are_filtered_by_it(api):
    change_status(stored("B"), Status.NONPAYMENT, date(2026, 8, 1), "A note for staff")
    (found,) = api.get("/api/v1/accounts/?status=nonpayment").json()["results"]
    assert (found["number"], found["status"], found["status_date"]) == (
        "B",
        "nonpayment",
        "2026-08-01",
    )
    assert found["status_history"] == [
        {"status": "active", "date": "2026-06-11"},
        {"status": "nonpayment", "date": "2026-08-01"},
    ]
    closed = api.get("/api/v1/accounts/?status=closed").json()["results"]
    assert [each["number"] for each in closed] == ["A"]
    assert api.get("/api/v1/accounts/?status=gone").status_code == 400
