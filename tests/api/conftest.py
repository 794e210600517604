import pytest

from billing.models import Statement
from tests.support.office import account, on
from tests.support.portal import program, staff
from tests.support.rates import BASE, BLOCKS, BY_ZONE, resolution
from tests.support.replay import replayed


@replayed
def _sell(office):
    office.adopt(resolution(BASE, BLOCKS, BY_ZONE))
    office.accounts(
        account("A", meter="M", zone=1, end_date="2026-06-11", end_read=2),
        account("B", meter="M", zone=1, start_date="2026-06-11", start_read=2),
    )
    office.reads("M,2026-06-05,1", "M,2026-06-11,2.5", "M,2026-07-01,8")
    office.bill("2026-07-01")
    Statement.objects.update(done_at="2026-07-01T00:00Z")


@pytest.fixture
def api(office):
    """A billing clerk's. A was sold to B on June 11, and their bills are numbers 1 and 2."""
    _sell(office)
    with on("2026-08-02"):
        yield program(staff("Billing clerk"))
