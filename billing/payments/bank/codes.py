"""Nacha's reasons for a return, and what follows from each."""

from typing import NamedTuple

from django.utils.translation import gettext, gettext_noop


class Reason(NamedTuple):
    english: str
    # Not where the customer says that they never agreed, or the fault is ours or a bank's.
    bears_fee: bool = False
    may_retry: bool = False
    # It would be the same for any debit from that bank account.
    of_account: bool = False

    def __str__(self) -> str:
        return gettext(self.english)


def _unusable(english: str, bears_fee: bool = True) -> Reason:
    return Reason(english, bears_fee, of_account=True)


_NOT_AUTHORIZED = Reason(gettext_noop("the account's holder says that it was not authorized"))
_OTHER = Reason(gettext_noop("the bank could not process it"))
REASONS = {
    "R01": Reason(gettext_noop("there was not enough money in the account"), True, True),
    "R02": _unusable(gettext_noop("the account is closed")),
    "R03": _unusable(gettext_noop("the bank could not find the account")),
    "R04": _unusable(gettext_noop("the account number is not valid")),
    "R05": _NOT_AUTHORIZED,
    "R06": Reason(gettext_noop("our bank asked for it back")),
    "R07": Reason(gettext_noop("the account's holder withdrew their consent")),
    "R08": Reason(gettext_noop("payment was stopped"), True),
    "R09": Reason(gettext_noop("the money in the account had not cleared"), True, True),
    "R10": _NOT_AUTHORIZED,
    "R11": Reason(gettext_noop("the account's holder says that it was not as agreed")),
    "R12": _unusable(gettext_noop("the account has moved to another bank"), bears_fee=False),
    "R15": _unusable(gettext_noop("the account's holder has died"), bears_fee=False),
    "R16": _unusable(gettext_noop("the account is frozen")),
    "R20": _unusable(gettext_noop("the account does not allow debits")),
    "R24": Reason(gettext_noop("it was a duplicate")),
    "R29": _NOT_AUTHORIZED,
}


def reason(code: str) -> Reason:
    return REASONS.get(code, _OTHER)


def is_between_banks(code: str) -> bool:
    """One bank refuses the other's return or notice of change."""
    return "R61" <= code <= "R77" or "C61" <= code <= "C69"


def meaning(code: str) -> str:
    """For staff."""
    if is_between_banks(code):
        return "a dispute between the banks"
    return "a notice of change" if code.startswith("C") else reason(code).english
