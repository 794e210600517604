import sys

import pytest
from django.db import connection

from accounts.models import Cycle
from tariffs.models import Service


def test_the_suite_is_on_the_database_that_it_was_asked_for(installation, pytestconfig):
    vendor = "postgresql" if pytestconfig.getoption("postgresql") else "sqlite"
    assert connection.vendor == vendor
    assert (installation.home / "curbstop.sqlite3").exists() == (vendor == "sqlite")


def test_no_test_can_look_up_or_call_another_host():
    """Raises the events that a socket would, with no socket."""
    for event in [("socket.getaddrinfo", "a.invalid"), ("socket.connect", None, ("a.invalid", 1))]:
        with pytest.raises(PermissionError, match=r"may not reach a\.invalid"):
            sys.audit(*event)


@pytest.mark.parametrize("turn", [1, 2])
def test_a_test_that_commits_starts_with_what_migrations_add_and_no_more(transactional_db, turn):
    assert Service.objects.filter(code="water").exists()
    assert not Cycle.objects.exists()
    Cycle.objects.create(name="Left behind")
