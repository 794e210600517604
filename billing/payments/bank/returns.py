"""What comes back from the bank: returned debits, and notices of change."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Min

from accounts import audit
from accounts.changes import as_one_change
from accounts.doubts import question
from accounts.locks import lock
from accounts.models import Account, Utility
from basics.figures import counted, date_text, dollars
from billing.ledger.balances import find_balance
from billing.ledger.debts import load_debt
from billing.ledger.deferrals import defer_paid_by
from billing.mail.payers import tell
from billing.models import Authorization, BankAccount, BankReturn, Debit, Fee
from billing.models.items import NOT_BILLED
from billing.payments.bank import (
    changes,
    codes,
    consent,
    days,
    files,
    matching,
    promises,
    settlement,
)
from billing.payments.bank.nacha.records import Answer, Batch
from billing.payments.posting import return_payment, reverse_payment
from billing.payments.returned import mark_returned

# Nacha's limit for a retry, from the day that the first try settled.
_RETRY_WITHIN = timedelta(180)
_NO_EMAIL = "The customer has no email address, so tell them yourself."


@dataclass
class Outcome:
    new: list[BankReturn] = field(default_factory=list)
    unmatched: list[BankReturn] = field(default_factory=list)
    known: int = 0
    # Entries that are neither returns nor notices of change.
    others: int = 0

    @property
    def accounts(self) -> list[int]:
        """Whose customers may have been written to."""
        return sorted(_sharing([row.debit for row in self.new if row.debit]))

    @property
    def summary(self) -> str:
        returns = sum(row.code.startswith("R") for row in self.new)
        notices = len(self.new) - returns
        text = (
            f"Applied {counted(returns, 'return')} and {counted(notices, 'notice')} of change. "
            f"Could not match {len(self.unmatched):,}."
        )
        text += f" Already recorded: {self.known:,}." * bool(self.known)
        return (
            text
            + f" Entries that are not returns, and were left alone: {self.others:,}."
            * bool(self.others)
        )


@transaction.atomic
def take_in(batches: Sequence[Batch]) -> Outcome:
    """The same file again changes nothing. One that no total vouches for is questioned."""
    files.lock_files()
    found = list(matching.match_answers(batches))
    if not all(matching.find_recorded(row) for row, *_ in found):
        question(matching.doubt_totals(batches))
    outcome = Outcome(others=len(matching.describe_others(batches)))
    _apply(found, outcome)
    return outcome


@transaction.atomic
def record(debit: Debit, code: str) -> BankReturn:
    """For a return that the bank told of by phone or letter."""
    files.lock_files()
    debit.refresh_from_db()
    if debit.status not in (Debit.Status.FILED, Debit.Status.DONE):
        raise ValidationError(f"It can't be returned: it is {debit.get_status_display().lower()}.")
    row = BankReturn(code=code, trace=debit.trace, amount=debit.taken, last_four=debit.last_four)
    row.debit, row.received = debit, Utility.current().today()
    _apply([matching.Match(row, Answer(code, debit.trace))], Outcome())
    return row


def _sharing(debits: Sequence[Debit]) -> set[int]:
    """Their accounts, and any that may be paid from the same bank accounts."""
    endings = BankAccount.objects.filter(authorizations__debits__in=debits).values("last_four")
    alike = BankAccount.objects.filter(last_four__in=endings)
    return set(alike.values_list("account", flat=True))


@as_one_change()
def _apply(found: Sequence[matching.Match], outcome: Outcome) -> None:
    debits = [row.debit for row, *_ in found if row.debit]
    unsent = {debit.file for debit in debits if debit.file and not debit.file.sent}
    touched = _sharing(debits)
    touched |= set(Debit.objects.filter(file__in=unsent).values_list("account", flat=True))
    lock(Account.objects.filter(pk__in=touched))
    for file in unsent:
        # An answer shows that the bank has it.
        files.mark_sent(file, file.day)
    for row, answer, disputed in found:
        if earlier := matching.find_recorded(row):
            if earlier.debit_id:
                outcome.known += 1
            else:
                outcome.unmatched.append(earlier)
            continue
        if row.debit:
            row.debit.refresh_from_db()
            row.outcome, row.is_open = _act(row.debit, answer, row.received)
        else:
            row.outcome, row.is_open = matching.explain_unmatched(row), True
        row.outcome = f"{row.outcome} {matching.describe_disputed(disputed)}".strip()
        row.save()
        (outcome.new if row.debit else outcome.unmatched).append(row)


def _act(debit: Debit, answer: Answer, today: date) -> tuple[str, bool]:
    """What was done, and whether a person has more to do."""
    if answer.is_dispute:
        return "One bank disputes the other's answer. Nothing was changed: call your bank.", True
    if answer.code.startswith("C"):
        changed = [
            changes.apply(answer, bank) for bank in consent.find_twins(debit.authorization.bank)
        ]
        if changed[0]:
            return changed[0], False
        return "Curbstop can't make this change. Ask your bank what to correct.", True
    if debit.status != Debit.Status.RETURNED:
        return _returned(debit, answer.code, today)
    reason = codes.reason(answer.code)
    if reason.remedy:
        return f"It had already been returned, so nothing was changed. {reason.remedy}", True
    if reason.may_retry or debit.authorization.bank.refused:
        return "It had already been returned. Nothing was changed.", False
    done = _stop(debit, answer.code, writes_to_payer=True)
    return " ".join(
        ["It had already been returned, for another reason. Check any fee.", *done]
    ), True


def _returned(debit: Debit, code: str, today: date) -> tuple[str, bool]:
    given, reason, charged = debit.authorization, codes.reason(code), list[Fee]()
    if debit.status == Debit.Status.FILED:
        settlement.post(debit, min(debit.date, today))
    why = f"Returned as {code}: {reason.english}"
    debit.status, debit.note = Debit.Status.RETURNED, why
    debit.save()
    if reason.remedy:
        return _excuse(debit, code, today), True
    done = []
    if debit.payment:
        reverse_payment(debit.payment, why, audit.actor())
        mark_returned(debit.payment)
        done.append(f"Reversed {dollars(debit.payment.amount)}.")
        # One fee for a payment, however often it is tried.
        if reason.bears_fee and not debit.retry:
            charged = return_payment(debit.payment, why, audit.actor())
        done += [f"Charged the fee “{fee.name}”." for fee in charged]
    was_on = consent.find_autopay(debit.account)
    if not (retry := _retry(debit, today) if reason.may_retry else None):
        done += _stop(debit, code)
    elif any(share.debit == retry and share.amount for share in load_debt(debit.account).debits):
        done.append(f"It will be tried again on {date_text(retry.day)}.")
    else:
        # Telling the payer drops it.
        retry = None
        done.append("Less is owed by now, so it won't be tried again.")
    context = {"debit": debit, "reason": reason, "retry": retry, "fees": charged}
    context["stopped"] = was_on and not consent.find_autopay(debit.account)
    if not (told := promises.tell(given, "returned", **context)):
        done.append(_NO_EMAIL)
    return " ".join(done) or "Nothing was owed on it.", not told


def _excuse(debit: Debit, code: str, today: date) -> str:
    """Deals with a return that is our fault or a bank's, which costs the customer nothing.

    Nacha allows no retry of it, so what it paid goes on the next bill.
    """
    done, due = ["This is not the customer's fault, so it costs them nothing."], None
    if code == codes.TOO_EARLY and (setup := files.lock_files()).bank_holds_files:
        setup.bank_holds_files = False
        setup.save()
    if payment := debit.payment:
        deferred = defer_paid_by(payment, today)
        reverse_payment(payment, debit.note, audit.actor())
        due = deferred.filter(unpaid__gt=0).aggregate(due=Min("due"))["due"]
        done.append(f"Reversed {dollars(payment.amount)}.")
    elif _repeat_prenote(debit, today):
        done.append("The prenote goes again in the next file.")
    if due:
        when = "with their next bill" if due == NOT_BILLED else f"on {date_text(due)}"
        done.append(f"It is due {when}.")
    if autopay := consent.find_autopay(debit.account):
        done.append("Autopay stays on.")
    context = {"debit": debit, "autopay": autopay, "due": due, "on_next_bill": due == NOT_BILLED}
    context["balance"] = find_balance(debit.account)
    is_news = payment or debit.authorization.debits.under_way().exists()
    if is_news and not tell(debit.authorization, "our_fault", **context):
        done.append(_NO_EMAIL)
    return " ".join([*done, codes.reason(code).remedy])


def _repeat_prenote(prenote: Debit, today: date) -> bool:
    """Tests the bank account anew, unless it is no longer used or has been debited since."""
    bank = prenote.authorization.bank
    given = bank.authorizations.filter(ended_at=None).first()
    if not given or Debit.objects.filter(authorization__bank=bank, taken__gt=0).exists():
        return False
    BankAccount.objects.filter(pk=bank.pk).update(ready=None)
    given.debits.create(account=prenote.account, amount=0, day=today, counts_from=today)
    return True


def _stop(debit: Debit, code: str, writes_to_payer: bool = False) -> list[str]:
    """Ends each consent that the return rules out, and says what it did."""
    given, reason, done = debit.authorization, codes.reason(code), []
    ending = Authorization.objects.filter(ended_at=None)
    if reason.may_retry:
        ending = ending.filter(pk=given.pk)
    else:
        banks = consent.find_twins(given.bank) if reason.of_account else [given.bank]
        for bank in banks:
            bank.refused = code
            bank.save(update_fields=["refused"])
        ending = ending.filter(bank__in=banks)
        done.append("That bank account won't be debited again.")
    live = [each for each in ending if consent.can_withdraw(each)]
    consent.stop(ending, f"Returned as {code}: {reason.english}")
    for each in live:
        if each.account_id != debit.account_id:
            done.append(f"Stopped debits for account {each.account.number} too.")
        elif each.autopay:
            done.insert(0, "Stopped autopay.")
        if writes_to_payer or each != given:
            promises.tell(each, "withdrawn")
    return done


def _retry(debit: Debit, today: date) -> Debit | None:
    setup = files.lock_files()
    day = days.on_or_after(today + timedelta(setup.retry_days))
    expires = debit.expires or debit.date + _RETRY_WITHIN
    if debit.authorization.ended_at or debit.retry >= setup.retries or day > expires:
        return None
    if not debit.taken:
        return None
    return Debit.objects.create(
        account=debit.account,
        authorization=debit.authorization,
        bill=debit.bill,
        amount=debit.taken,
        day=day,
        counts_from=day,
        retry=debit.retry + 1,
        expires=expires,
        told_amount=0,
        told_day=day,
    )
