"""Set-up that many tests share is run once. The others get the writes that it made, replayed."""

import copy
import time
from contextlib import contextmanager
from dataclasses import dataclass
from functools import wraps

from django.conf import settings
from django.db import connection

# What set-up dates "now", such as a sign-in, is never older than this.
_FRESH_SECONDS = 120


@dataclass
class _Recording:
    statements: list
    changes: int
    files: dict
    result: object
    said: list


@dataclass
class _Position:
    """The calls that made the database what it is, while SQLite's count of changes is this one."""

    calls: tuple = ()
    changes: int | None = None


_recordings, _position = {}, _Position()


def _count_changes():
    return connection.connection.total_changes


@contextmanager
def allowed():
    """Around a test that starts on a new SQLite database. PostgreSQL would give rows other keys."""
    _position.calls, _position.changes = (), _count_changes()
    try:
        yield
    finally:
        _position.changes = None


def replayed(build):
    """Marks set-up that depends only on its arguments, the database and the clock.

    A replay gives its rows, its files in the data folder, what an office said, and its result.
    It really runs when anything unmarked has written before it, or when its office is thorough.
    """

    @wraps(build)
    def call(*args, **named):
        given = [*args, *named.values()]
        offices = [each for each in given if hasattr(each, "thorough")]
        known = _position.changes is not None and _position.changes == _count_changes()
        if not known or any(office.thorough for office in offices):
            return _run(build, args, named, offices)
        # A test's browser is known by its cookies.
        others = [getattr(each, "cookies", each) for each in given if each not in offices]
        setting = settings.ENCRYPTION_KEY_FILE, time.time() // _FRESH_SECONDS
        calls = (*_position.calls, (build, repr([*named, *others]), setting))
        if calls in _recordings:
            result = _replay(_recordings[calls], offices)
        else:
            _recordings[calls] = _record(lambda: _run(build, args, named, offices), offices)
            result = copy.deepcopy(_recordings[calls].result)
        _position.calls, _position.changes = calls, _count_changes()
        return result

    return call


def _run(build, args, named, offices):
    clear = [office for office in offices if not office.unverified]
    result = build(*args, **named)
    # Its bills are verified here and now, so that no test that replays them has to.
    for office in clear:
        office.verify()
    return result


def _record(run, offices):
    statements, before, home = [], _count_changes(), settings.CURBSTOP_HOME

    def keep(execute, sql, params, many, context):
        params = list(params) if many else params
        done = execute(sql, params, many, context)
        if not sql.startswith("SELECT"):
            statements.append((sql, params, many))
        return done

    with connection.execute_wrapper(keep):
        result = run()
    files = {at.relative_to(home): at.read_bytes() for at in home.rglob("*") if at.is_file()}
    said = [office.said for office in offices]
    return _Recording(statements, _count_changes() - before, files, result, said)


def _replay(recording, offices):
    before = _count_changes()
    with connection.cursor() as cursor:
        for sql, params, many in recording.statements:
            (cursor.executemany if many else cursor.execute)(sql, params)
            cursor.fetchall()
    assert _count_changes() - before == recording.changes, "a write went around Django's cursor"
    for name, content in recording.files.items():
        path = settings.CURBSTOP_HOME / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    for office, said in zip(offices, recording.said, strict=True):
        office.said = said
    return copy.deepcopy(recording.result)
