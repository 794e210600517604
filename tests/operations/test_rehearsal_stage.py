"""The stage of an installation outlasts a backup, and an upgrade leaves it live."""

from pathlib import Path

import pytest

from accounts.models import Utility
from office.switching.stages import start_rehearsal
from tests.support.office import account

RELEASE = Path(__file__).with_name("stored") / "0.1.0" / "backup.zip"


@pytest.mark.slow
@pytest.mark.postgresql
def test_a_backup_made_in_rehearsal_restores_in_rehearsal(installation, empty_installation):
    installation.adopt()
    installation.accounts(account("A"))
    with installation.opened():
        start_rehearsal()
    installation.run("backup", archive := installation.folder / "backup.zip")
    empty_installation.run("restore", archive)
    assert "Rehearsal:" in empty_installation.said
    with empty_installation.opened():
        assert Utility.current().is_rehearsing


@pytest.mark.slow
@pytest.mark.postgresql
def test_an_installation_from_the_release_is_live_for_good(empty_installation):
    empty_installation.run("restore", RELEASE)
    with empty_installation.opened():
        utility = Utility.current()
    assert utility.was_upgraded and not utility.is_rehearsing
