"""What a processor's file says became of a payment, under the headings and words in use."""

import re
from collections.abc import Mapping
from enum import Enum, auto
from typing import NamedTuple

from tabular.cells import squashed

_SUBJECT = (
    "(payment|pmt|pay|transaction|trans|tran|txn|trx|tx|charge|settlement|auth|authorization"
    "|approval|processor|processing|gateway|ach|check|card|item|return|current|final)*"
)
_STATUS = re.compile(
    _SUBJECT + "(status|result|outcome|response|disposition)(code|text|message|desc|description)?"
)
# These hold other things too, so only a failure in them counts.
_KIND = re.compile(_SUBJECT + "(type|state|action|code|reason)")
_FAILURE = re.compile(
    "declin|void|return|refund|fail|reject|revers|cancel|charged? ?back|disput|insufficient|error"
    r"|denied|expired|bounc|stop|dishonor|unpaid|unsuccess|\bnsf\b|\bnot\b|^r\d\d\b"
)
_WAITING = re.compile(r"pending|processing|in process|in progress|scheduled|\bhold\b|\bheld\b")
_SUCCESS = re.compile(
    "((payment|transaction) )?(approved|approval|accepted|captured|cleared|collected|completed?"
    "|deposited|funded|ok|paid|posted|processed|received|settled|succeeded|success(ful)?)"
    "( successfully)?"
)
# A column such as Refunded, with yes or no in it.
_FLAG = re.compile("(is)?(declined|void(ed)?|returned|refunded|failed|rejected|reversed|canceled)")
_YES = {"yes", "y", "true", "1", "x"}


class Verdict(Enum):
    """From the worst."""

    FAILED = auto()
    WAITING = auto()
    UNKNOWN = auto()
    PAID = auto()


class Status(NamedTuple):
    verdict: Verdict
    # The column that says so.
    column: str


def read_status(cells: Mapping[str, str]) -> Status:
    """The worst that a row's status columns say. A word for success explains a code beside it."""
    found: dict[Verdict, str] = {}
    for column, text in cells.items():
        if verdict := _judge(squashed(column), " ".join(re.findall(r"[^\W_]+", text.casefold()))):
            found.setdefault(verdict, column)
    if Verdict.PAID in found and "code" in found.get(Verdict.UNKNOWN, ""):
        del found[Verdict.UNKNOWN]
    worst = next((each for each in Verdict if each in found), Verdict.PAID)
    return Status(worst, found.get(worst, ""))


def is_status_column(column: str) -> bool:
    return any(pattern.fullmatch(squashed(column)) for pattern in (_STATUS, _KIND, _FLAG))


def _judge(heading: str, words: str) -> Verdict | None:
    if _FLAG.fullmatch(heading):
        return Verdict.FAILED if words in _YES else None
    if _FAILURE.search(words):
        return Verdict.FAILED
    if _KIND.fullmatch(heading):
        return None
    if _WAITING.search(words):
        return Verdict.WAITING
    return Verdict.PAID if _SUCCESS.fullmatch(words) else Verdict.UNKNOWN
