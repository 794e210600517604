"""Which process holds a job, so that a dead one's can be taken up before its lease ends."""

import os
import socket
from contextlib import suppress
from functools import cache
from pathlib import Path


@cache
def machine() -> str:
    """Where process ids mean the same. Containers can share a host name, but not a namespace."""
    parts = [socket.gethostname()]
    with suppress(OSError):
        parts += [
            Path("/proc/sys/kernel/random/boot_id").read_text(),
            os.readlink("/proc/self/ns/pid"),
        ]
    return " ".join(part.strip() for part in parts)


def this() -> str:
    return f"{machine()} {os.getpid()}"


def is_dead(process: str) -> bool:
    """False for one on another machine, of which nothing can be told."""
    where, _, pid = process.rpartition(" ")
    try:
        if where == machine():
            os.kill(int(pid), 0)
            # A process that has died answers signals until its parent notices.
            return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].startswith("Z")
    except OSError as error:
        return isinstance(error, ProcessLookupError)
    return False
