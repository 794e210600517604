"""Shared set-up is replayed only where running it would give the same."""

import pytest
from django.conf import settings

from accounts.models import Cycle
from tests.support import databases, replay
from tests.support.office import on


@pytest.fixture
def new_test(db):
    """Gives a function that runs its steps as a test would, and then tells the cycles' names."""

    def run(*steps):
        with on("2026-07-01"), databases.rolled_back(), replay.allowed():
            for step in steps:
                step()
            return list(Cycle.objects.order_by("pk").values_list("name", flat=True))

    return run


def test_rows_and_files_come_back_unless_something_else_came_first(new_test):
    built, note = [], settings.CURBSTOP_HOME / "note"

    @replay.replayed
    def add(name):
        built.append(name)
        Cycle.objects.create(name=name)
        note.parent.mkdir(exist_ok=True)
        note.write_text(name)

    assert new_test(lambda: add("East")) == ["East"]
    note.unlink()
    assert new_test(lambda: add("East")) == ["East"]
    assert (built, note.read_text()) == (["East"], "East")

    assert new_test(lambda: add("West"), lambda: add("East")) == ["West", "East"]
    assert new_test(lambda: Cycle.objects.create(name="N"), lambda: add("East")) == ["N", "East"]
    assert built == ["East", "West", "East", "East"]
