"""Applies a notice of change to the bank account that it is about."""

import re

from accounts import audit
from billing.encryption import encrypt
from billing.models import BankAccount
from billing.payments.bank import numbers
from billing.payments.bank.nacha.records import Answer

_ROUTING, _CODE = r"(?P<routing>[0-9]{9})", r"(?P<code>[23][0-9])"
_NUMBER = r"(?P<number>[0-9A-Za-z][0-9A-Za-z -]{2,15}?[0-9A-Za-z])"
# What the corrected data holds, by the notice's code.
_CORRECTED = {
    "C01": _NUMBER,
    "C02": _ROUTING,
    "C03": f"{_ROUTING} +{_NUMBER}",
    "C04": "(?P<holder>.{1,22})",
    "C05": _CODE,
    "C06": f"{_NUMBER} +{_CODE}",
    "C07": f"{_ROUTING}{_NUMBER} *{_CODE}",
}


def apply(answer: Answer, bank: BankAccount) -> str | None:
    """Says what changed. None if it is not a change that can be made here."""
    found = answer.code in _CORRECTED and re.fullmatch(_CORRECTED[answer.code], answer.data)
    new = found.groupdict() if found else {}
    if not new or ("routing" in new and not numbers.is_routing(new["routing"])):
        return None
    bank.routing, bank.holder = new.get("routing", bank.routing), new.get("holder", bank.holder)
    if "number" in new:
        bank.number, bank.last_four = encrypt(new["number"]), numbers.last_four(new["number"])
    if "code" in new:
        bank.savings = new["code"].startswith("3")
    with audit.acting(f"Notice of change {answer.code}"):
        bank.save()
    return f"It is now {str(bank).lower()}, routing number {bank.routing}, held by {bank.holder}."
