"""One database is migrated for the whole run, and each test or installation starts from a copy."""

import fcntl
import hashlib
import os
import shutil
import sqlite3
import uuid
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path

import psycopg
from django.db import connection, transaction

from tests.support.office import Installation
from tests.support.rates import ROOT

_MIGRATED = "migrated"
# What `migrate` makes depends on these: the tables, and then triggers, roles and search indexes.
_SOURCES = (
    "*/migrations/*.py */*/schema.py */database/*.py */apps.py */roles.py */indexing.py "
    "*/orders/kinds.py *.txt"
)


def _on_server(*statements):
    with psycopg.connect(os.environ["DATABASE_URL"], autocommit=True) as server:
        for statement in statements:
            server.execute(statement)


def _environment(name):
    url = os.environ.get("DATABASE_URL")
    return {"DATABASE_URL": f"{url.rpartition('/')[0]}/{name}"} if url else {}


def create(template="template1", name=None):
    """The environment that names a new PostgreSQL database. SQLite needs none."""
    name = name or f"site_{uuid.uuid4().hex}"
    if environment := _environment(name):
        _on_server(
            f"DROP DATABASE IF EXISTS {name} WITH (FORCE)",
            f"CREATE DATABASE {name} TEMPLATE {template}",
        )
    return environment


def _choose_folder():
    """Outside CI, a SQLite database is kept for later runs until its sources change."""
    if os.environ.get("CI") or os.environ.get("DATABASE_URL"):
        return Path(os.environ["TEST_RUN_FOLDER"])
    sources = sorted(path for pattern in _SOURCES.split() for path in ROOT.glob(pattern))
    digest = hashlib.sha256(b"".join(path.name.encode() + path.read_bytes() for path in sources))
    folder = ROOT / ".pytest_cache" / "databases" / digest.hexdigest()[:16]
    folder.mkdir(parents=True, exist_ok=True)
    return folder


@cache
def _migrate():
    """Gives the migrated data folder. The first worker to ask makes it, and the others wait."""
    folder = _choose_folder()
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / _MIGRATED).exists():
            site = Installation(folder, **create(name=_MIGRATED))
            shutil.rmtree(site.home, ignore_errors=True)
            site.run("migrate")
            site.home.rename(folder / _MIGRATED)
    return folder / _MIGRATED


def copy_migrated(home):
    """Fills an installation's data folder, and gives the environment that names its database."""
    shutil.copytree(_migrate(), home)
    return create(_MIGRATED)


def renew():
    """Makes this process's database a new copy. A flush would lose the rows that migrations add."""
    home = _migrate()
    connection.close()
    if connection.vendor == "postgresql":
        name = connection.settings_dict["NAME"] = f"test_{os.getpid()}"
        create(_MIGRATED, name)
    else:
        # Threads share it.
        connection.settings_dict["NAME"] = "file:memorydb_default?mode=memory&cache=shared"
        connection.ensure_connection()
        with closing(sqlite3.connect(home / "curbstop.sqlite3")) as migrated:
            migrated.backup(connection.connection)


@contextmanager
def rolled_back():
    """As Django's TestCase, but the connection stays open, with PostgreSQL's caches warm."""
    block = transaction.atomic()
    block._from_testcase = True
    with block:
        yield
        if not connection.needs_rollback and connection.is_usable():
            connection.check_constraints()
        transaction.set_rollback(True)
