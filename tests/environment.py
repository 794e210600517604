"""A pytest plugin that runs before Django reads its settings, and keeps tests off real data."""

import os
import tempfile
from contextlib import ExitStack

import pytest

from tests.support import servers


def pytest_addoption(parser):
    parser.addoption("--postgresql", action="store_true", help="use a throwaway PostgreSQL server")


@pytest.hookimpl(tryfirst=True)
def pytest_load_initial_conftests(early_config):
    stack = ExitStack()
    early_config.add_cleanup(stack.close)
    for name in (
        "DATABASE_URL",
        "REDIS_URL",
        "EMAIL_URL",
        "EMAIL_PER_MINUTE",
        *(n for n in list(os.environ) if n.startswith("CURBSTOP_")),
    ):
        os.environ.pop(name, None)
    os.environ["CURBSTOP_HOME"] = stack.enter_context(tempfile.TemporaryDirectory())
    os.environ["DJANGO_SETTINGS_MODULE"] = "config.settings"
    if early_config.known_args_namespace.postgresql and servers.initdb():
        os.environ["DATABASE_URL"] = stack.enter_context(servers.postgresql())


def pytest_runtest_setup(item):
    if item.config.getoption("postgresql") and not servers.initdb():
        pytest.skip("PostgreSQL is not installed")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"In CI a skip fails. {report.longrepr[2]}"
    return report
