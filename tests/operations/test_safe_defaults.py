import logging

import pytest
from django.core.management import call_command

from config.logs import Formatter
from tests.support.office import Installation, account
from tests.support.servers import free_port


def test_the_deployment_check_is_clean_with_a_public_address(tmp_path):
    site = Installation(tmp_path, CURBSTOP_URL="https://billing.example.org")
    assert "no issues" in site.run("check", "--deploy", "--fail-level", "WARNING")


def test_each_installation_makes_its_own_key_and_keeps_it(tmp_path):
    show = [
        "shell",
        "-v0",
        "-c",
        "from django.conf import settings as s; print(s.DEBUG, s.SECRET_KEY)",
    ]
    one, other = Installation(tmp_path / "one"), Installation(tmp_path / "other")
    first = one.run(*show)
    assert first.startswith("False ")
    assert one.run(*show) == first != other.run(*show)


def test_nothing_written_can_be_read_by_others(installation):
    installation.adopt()
    installation.accounts(account(email="a@example.com"))
    installation.reads("MA,2026-07-01,1")
    installation.run("run_bills", "--through", "2026-07-01", "--issued", "2026-07-01")
    installation.run("backup", archive := installation.folder / "backup.zip")
    written = [archive, *installation.home.rglob("*")]
    assert {".zip", ".pdf", ".eml"} <= {path.suffix for path in written}
    assert [path for path in written if path.stat().st_mode & 0o077] == []


def test_servers_that_cannot_be_reached_are_reported_without_their_passwords(installation):
    installation.adopt()
    installation.accounts(account(email="a@example.com"))
    installation.reads("MA,2026-07-01,1")
    installation.env |= {
        "REDIS_URL": f"redis://:hunter2@127.0.0.1:{free_port()}/0",
        "EMAIL_URL": f"smtp://me:hunter2@127.0.0.1:{free_port()}",
    }
    installation.run("run_bills", "--through", "2026-07-01", "--issued", "2026-07-01")
    assert "Redis can't be reached" in installation.said
    assert "Still waiting: 1 email" in installation.said
    assert "hunter2" not in installation.said


@pytest.mark.parametrize(
    ("text", "logged"),
    [
        ("redis://:hunter2@host:6379/0 is down", "redis://***@host:6379/0 is down"),
        ("postgres://me:hun@ter2@host/db", "postgres://***@host/db"),
        ("Error: /accounts/password/reset/key/1-abc/", "Error: /accounts/password/reset/key/***/"),
        ("http://host:80/ by a@example.com", "http://host:80/ by a@example.com"),
    ],
)
def test_logs_leave_out_secrets(text, logged):
    assert Formatter().format(logging.makeLogRecord({"msg": "%s", "args": (text,)})) == logged


def test_djangos_own_checks_find_nothing(db):
    call_command("check", "--fail-level", "WARNING")
