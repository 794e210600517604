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
    for name in ("DATABASE_URL", "REDIS_URL", "EMAIL_URL", "CURBSTOP_URL", "CURBSTOP_DEMO"):
        os.environ.pop(name, None)
    os.environ["CURBSTOP_HOME"] = stack.enter_context(tempfile.TemporaryDirectory())
    os.environ["DJANGO_SETTINGS_MODULE"] = "config.settings"
    if early_config.known_args_namespace.postgresql:
        os.environ["DATABASE_URL"] = stack.enter_context(servers.postgresql())
