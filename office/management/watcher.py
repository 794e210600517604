"""Does waiting work for `serve`, with no broker. It runs as a process of its own.

The work itself is done in a child, which lasts while there is any. So a crash in a PDF library
costs one try of one job, and memory is given back between runs.
"""

import logging
import multiprocessing
import os
import signal
import sys
import time

import django
from django.db import DatabaseError, connections

_log = logging.getLogger("curbstop")
_IDLE_SECONDS = 0.5
_SECONDS_AFTER_A_FAULT = 10


def _start() -> None:
    # Leaving by an exception hands back the job that is under way.
    for stop in (signal.SIGTERM, signal.SIGINT):
        signal.signal(stop, lambda *_: sys.exit(0))
    django.setup()


def _work(parent: int) -> None:
    _start()
    from billing.jobs import dispatch

    while os.getppid() == parent and dispatch.run_next():
        pass


def _watch(parent: int) -> None:
    _start()
    from billing import tasks
    from billing.jobs import dispatch

    while os.getppid() == parent:
        try:
            tasks.schedule()
            ready = dispatch.any_ready()
        except DatabaseError as error:
            _log.warning("Background work waits for the database: %s", error)
            connections.close_all()
            time.sleep(_SECONDS_AFTER_A_FAULT)
            continue
        if not ready:
            time.sleep(_IDLE_SECONDS)
            continue
        spawn = multiprocessing.get_context("spawn")
        child = spawn.Process(target=_work, args=[os.getpid()], daemon=True)
        child.start()
        while child.is_alive() and os.getppid() == parent:
            child.join(_IDLE_SECONDS)
        if child.exitcode:
            _log.error("Background work stopped with code %s, and will go on.", child.exitcode)
            time.sleep(_SECONDS_AFTER_A_FAULT)


if __name__ == "__main__":
    _watch(os.getppid())
