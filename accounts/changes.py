"""Word that an account's money, status or protection has changed, for the layers above.

A shut-off has to follow a payment in the payment's own transaction, and the code that posts one
can't import collections. So it calls `announce`, and collections listens to `changed`.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from django.dispatch import Signal

# Sent with `ids`, a set of accounts' ids.
changed = Signal()

_held: ContextVar[set[int] | None] = ContextVar("held", default=None)


def announce(ids: Iterable[int]) -> None:
    """Tells the listeners now, or at the end of `as_one_change`."""
    if (held := _held.get()) is not None:
        held.update(ids)
    elif own := set(ids):
        # What a listener posts in answer is not announced to it in turn.
        with _holding():
            changed.send(None, ids=own)


@contextmanager
def as_one_change() -> Iterator[None]:
    """Holds announcements until its end, so that no listener acts on work that is half done.

    It goes inside the work's transaction.
    """
    with _holding() as held:
        yield
    announce(held)


@contextmanager
def _holding() -> Iterator[set[int]]:
    token = _held.set(held := set[int]())
    try:
        yield held
    finally:
        _held.reset(token)
