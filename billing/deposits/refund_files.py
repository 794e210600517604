"""Files of refunds for accounts payable: making, writing and voiding them."""

import re
from collections.abc import Collection, Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import F, Max, Q, QuerySet

from accounts import audit
from accounts.locks import lock, lock_account
from accounts.models import Account, User, Utility
from accounts.rehearsal import refuse_in_rehearsal
from basics.figures import dollars
from billing.deposits.credits import Credit, list_credits
from billing.ledger import adjustments
from billing.ledger.entries import make_entry, post_entries
from billing.models import Book, Entry, LedgerCode, wordings
from billing.models.deposits import Refund, RefundFile
from tariffs.models import Fund, Services

HEADER = (
    *("reference", "date", "payee", "address_1", "address_2", "city", "state", "zip"),
    *("account", "amount", "fund", "ledger_code"),
)
_TOWN = re.compile(
    r"(.+?)\s*[,\n]\s*([^,\n]+?),?\s+([A-Za-z]{2})\.?,?\s+(\d{5}(?:-?\d{4})?)", re.DOTALL
)


class Choice(NamedTuple):
    """A refund as staff saw it when they chose it."""

    account: int
    amount: Decimal
    # The codes of the reasons to hold it back, which they have thereby overruled.
    overruled: frozenset[str] = frozenset()


def check_choices(choices: Collection[Choice]) -> list[Credit]:
    """Gives the credits as they stand. It refuses if any is not as staff saw it."""
    if not (chosen := {choice.account: choice for choice in choices}):
        raise ValidationError("Choose at least one refund.")
    credits, faults = list_credits(Utility.current().today(), chosen), []
    for credit in credits:
        choice, number = chosen.pop(credit.account.pk), credit.account.number
        if credit.amount != choice.amount:
            now, then = dollars(credit.amount), dollars(choice.amount)
            faults.append(f"The credit on account {number} is now {now}, not {then}.")
        new = (text for code, text in credit.reasons.items() if code not in choice.overruled)
        faults += [f"Account {number} is now held back. {text}" for text in new]
    gone = Account.objects.filter(pk__in=chosen).values_list("number", flat=True)
    faults += [f"Account {number} no longer has a credit to refund." for number in gone]
    if faults or chosen:
        raise ValidationError(faults or "That account is no longer there.")
    return credits


@transaction.atomic
def make_file(choices: Collection[Choice], occasion: str, by: User | None) -> RefundFile:
    """Posts every refund or none. For an occasion that already has a file, gives that one."""
    refuse_in_rehearsal("no refund file is made")
    lock(Account.objects.filter(pk__in=[choice.account for choice in choices]))
    # Files take their numbers in turn.
    today = Utility.objects.select_for_update().get(pk=Utility.current().pk).today()
    if made := RefundFile.objects.filter(occasion=occasion).first():
        return made
    credits, fund = check_choices(choices), Services().find_holding_fund()
    number = RefundFile.objects.aggregate(last=Max("number", default=0))["last"] + 1
    file = RefundFile.objects.create(number=number, date=today, occasion=occasion, by=by)
    code = find_ledger_code(fund)
    refunds = [_draft(file, place, credit, fund, code) for place, credit in enumerate(credits, 1)]
    post_entries([refund.entry for refund in refunds])
    Refund.objects.bulk_create(refunds)
    for refund in refunds:
        audit.note(refund, f"Refunded {dollars(refund.entry.amount)} in refund file {number}.")
    return file


def find_ledger_code(fund: Fund) -> str:
    """Gives the code that accounts payable charges a refund check to, if one is set."""
    codes = LedgerCode.objects.filter(Q(fund=fund) | Q(fund=None), book=Book.REFUNDS_PAYABLE)
    found = codes.filter(charge="").order_by(F("fund").asc(nulls_last=True)).first()
    return found.code if found else ""


@transaction.atomic
def void_refund(refund: Refund, reason: str) -> bool:
    """Puts the credit back on the account. Doing so again does nothing, and gives False."""
    lock_account(refund.account)
    if Entry.objects.filter(undoes=refund.entry_id).exists():
        return False
    adjustments.undo(refund.entry, reason)
    audit.note(refund, f"Voided: {reason}")
    return True


@transaction.atomic
def void_file(file: RefundFile, reason: str) -> int:
    """Voids those of its refunds that still stand, and counts them."""
    lock(Account.objects.filter(pk__in=file.refunds.values("account")))
    standing = file.refunds.filter(entry__undoing=None).select_related("account", "entry")
    return sum(void_refund(refund, reason) for refund in standing)


def list_rows(refunds: QuerySet[Refund]) -> Iterator[list[Any]]:
    """Yields each under the `HEADER`, but for the void ones, which must never be paid."""
    for refund in refunds.filter(entry__undoing=None).select_related("entry"):
        payee = [refund.reference, refund.entry.date, refund.payee, *split_address(refund.address)]
        money = [refund.entry.amount, refund.fund_name, refund.ledger_code]
        yield [*payee, refund.account_number, *money]


def split_address(address: str) -> Sequence[str]:
    """Gives two lines, a city, a state and a ZIP code. What can't be told apart is in the lines."""
    found = _TOWN.fullmatch(text := address.replace("\r", "").strip())
    street, city, state, code = found.groups() if found else (text, "", "", "")
    first, *rest = [line.strip() for line in street.splitlines() if line.strip()] or [""]
    return first, ", ".join(rest), city, state.upper(), code


def _draft(file: RefundFile, place: int, credit: Credit, fund: Fund, code: str) -> Refund:
    account, reference = credit.account, f"R{file.number}-{place}"
    memo = wordings.REFUND_CHECK(reference=reference)
    entry = make_entry(Entry.Kind.REFUND_CHECK, account.pk, credit.amount, file.date, memo=memo)
    entry.fund_id, entry.posted_by = fund.pk, file.by
    return Refund(
        file=file,
        account=account,
        entry=entry,
        reference=reference,
        account_number=account.number,
        payee=account.customer.name,
        address=account.mailing_address,
        fund_name=fund.name,
        ledger_code=code,
    )
