from django.db import connection


def test_the_suite_is_on_the_database_that_it_was_asked_for(installation, pytestconfig):
    vendor = "postgresql" if pytestconfig.getoption("postgresql") else "sqlite"
    assert connection.vendor == vendor
    assert (installation.home / "curbstop.sqlite3").exists() == (vendor == "sqlite")
