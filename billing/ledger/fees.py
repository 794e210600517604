"""Charging, ending and reversing fees and deposits."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Max, Q, QuerySet

from accounts.calendar import months_after
from accounts.doubts import Doubt, question
from accounts.facts import connections, timelines
from accounts.locks import lock_account
from accounts.models import Account, User, Utility
from accounts.objections import already_billed
from basics.figures import dollars, rounded
from basics.phrases import phrase_error, phrase_name
from billing.ledger.balances import exclude_withdrawn
from billing.ledger.deposits import Deposit, draft_release, load_deposit, load_deposits
from billing.ledger.entries import MOST, post_entries
from billing.ledger.recoveries import doubt_refund, find_bad_debts
from billing.models import Bill, Book, Entry, Fee, wordings
from tariffs.catalog import adopted_tariff
from tariffs.engine.errors import RateError
from tariffs.engine.facts import ANNUAL_BILL, FIRST_IN_YEAR, METER_SIZE, Timeline, values_on
from tariffs.engine.fees import price_days, price_fee
from tariffs.engine.lines import Line
from tariffs.engine.period import largest
from tariffs.engine.rates import WATER, Charge, Event, Kind
from tariffs.engine.tariff import Tariff
from tariffs.models import Services


def list_in_force(tariff: Tariff, day: date) -> Sequence[Charge]:
    step = tariff.fees(day)
    return step.schedule.charges if step else ()


def find_known_facts(fee: Fee) -> dict[str, str]:
    """What the account's records say on the fee's date."""
    account, day = fee.account, fee.date
    facts = values_on(timelines([account])[account.pk], day)
    if size := largest(connections(account.hookups.select_related("meter")), day):
        facts[METER_SIZE] = size
    # By the order of entry, so that a backdated one can't be the year's first a second time.
    earlier = exclude_reversed(account.fees.filter(name=fee.name, date__year=day.year))
    facts[FIRST_IN_YEAR] = "no" if earlier.filter(pk__lt=fee.pk or 2**62).exists() else "yes"
    year = Bill.objects.issued().filter(
        account=account, end__gt=months_after(day, -12), end__lte=day
    )
    if spans := list(year.values_list("start", "end", "total")):
        billed = sum(total for _, _, total in spans)
        days = sum((end - start).days for start, end, _ in spans)
        # Less than a year of bills stands for a year of the same.
        facts[ANNUAL_BILL] = str(billed if days > 350 else rounded(Fraction(billed) * 365 / days))
    return facts


def exclude_reversed(fees: QuerySet[Fee]) -> QuerySet[Fee]:
    return exclude_withdrawn(fees).exclude(entries__kind=Entry.Kind.FEE_REVERSAL)


def quote(fee: Fee, tariff: Tariff) -> Line | None:
    line = price_fee(tariff, fee.name, fee.date, find_known_facts(fee) | fee.facts, fee.quantity)
    if line and line.amount > MOST:
        raise RateError(wordings.FEE_TOO_LARGE(fee=fee.name, amount=f"{line.amount:,}"))
    return line


@transaction.atomic
def charge(fee: Fee) -> Fee:
    """Raises RateError if it can't be priced. For an occasion already charged, gives that fee."""
    account = lock_account(fee.account)
    if earlier := account.fees.filter(name=fee.name, occasion=fee.occasion).first():
        return earlier
    if (line := quote(fee, adopted_tariff())) is None:
        raise RateError(f"“{fee.name}” does not apply to this account.")
    if not fee.is_daily:
        _post(fee, line)
    elif account.is_open(max(fee.date, account.billed_to or date.min)):
        fee.save()
    else:
        raise RateError("The account is closed by then, so it has no bill to put a daily fee on.")
    return fee


@transaction.atomic
def record_event(
    account: Account, event: Event, day: date, occasion: str, by: User | None
) -> list[Fee]:
    """Posts the fees that are tied to the event, once for each occasion, and gives the new ones.

    One that can't be priced yet is kept, and each bill run tries it again.
    """
    lock_account(account)
    tariff, charged = adopted_tariff(), []
    for tied in list_in_force(tariff, day):
        if event in tied.events and not account.fees.filter(name=tied.name, occasion=occasion):
            fee = Fee(account=account, name=tied.name, kind=tied.kind, date=day, occasion=occasion)
            fee.charged_by = by
            try:
                if line := quote(fee, tariff):
                    _post(fee, line)
            except RateError:
                fee.save()
            charged += [fee] if fee.pk else []
    return charged


def record_opening(account: Account, by: User | None) -> list[Fee]:
    """A transfer if someone else has had the premises or one of its meters."""
    opened = min(account.hookups.values_list("start_date", flat=True))
    same = Q(premises=account.premises) | Q(hookups__meter__hookups__account=account)
    taken_over = Account.objects.filter(same, hookups__start_date__lt=opened).exclude(pk=account.pk)
    event = Event.TRANSFER if taken_over.exists() else Event.CONNECTION
    return record_event(account, event, opened, "opening", by)


def post_waiting(accounts: Sequence[int], tariff: Tariff) -> Iterator[tuple[Account, str]]:
    """Posts the fees that could not be priced before, and yields why any still can't be."""
    waiting = Fee.objects.filter(account__in=accounts, amount=None).exclude(kind=Kind.DAILY_FEE)
    for fee in waiting.order_by("pk"):
        try:
            if line := quote(fee, tariff):
                _post(fee, line)
            else:
                fee.delete()
        except RateError as error:
            yield fee.account, phrase_error(error)


def with_accrual(fees: QuerySet[Fee]) -> Any:
    """Gives each `accrued_to`: the day that issued bills have charged it up to, if any have."""
    stands = Q(lines__bill__number__isnull=False, lines__bill__reversal=None)
    return fees.annotate(accrued_to=Max("lines__end", filter=stands))


def accrue(
    fee: Fee, start: date, end: date, facts: Mapping[str, Timeline], tariff: Tariff
) -> list[Line]:
    if (end := min(end, fee.end or date.max)) <= start:
        return []
    return price_days(
        tariff, fee.name, start, end, values_on(facts, start) | fee.facts, fee.quantity
    )


@transaction.atomic
def end(fee: Fee, day: date) -> None:
    account = lock_account(fee.account)
    own = Fee.objects.filter(pk=fee.pk)
    accrued_to = with_accrual(own).values_list("accrued_to", flat=True).get()
    if day < fee.date:
        raise ValidationError(f"The fee only starts on {fee.date}.")
    if accrued_to and min(day, own.get().end or date.max) < accrued_to:
        raise ValidationError(f"This {already_billed(account)}.")
    fee.end = day
    fee.save(update_fields=["end"])


@transaction.atomic
def reverse(fee: Fee, reason: str, by: User | None = None, day: date | None = None) -> bool:
    """Cancels a fee, or refunds a deposit to the balance. Doing so again does nothing: False.

    `billing.deposits.applying.return_deposit` does this, and adds the deposit's interest.
    """
    lock_account(fee.account)
    fee.refresh_from_db()
    if fee.amount is None:
        _post(fee, None)
    posted, *reversed_already = fee.entries.order_by("pk")
    if reversed_already or hasattr(posted, "undoing"):
        return False
    day = max(day or Utility.current().today(), fee.date)
    deposit = load_deposit(fee) if fee.kind == Kind.DEPOSIT else None
    if deposit and deposit.held:
        question(_doubt_return(fee.account, deposit.held))
    entry = Entry(
        account=fee.account,
        fee=fee,
        date=day,
        kind=Entry.Kind.FEE_REVERSAL,
        debit=posted.credit,
        credit=Book.RECEIVABLE,
        amount=fee.amount,
        service_id=posted.service_id,
        fund_id=posted.fund_id,
        # With no money to give back, the credit meets the deposit's own charge.
        undoes=posted if deposit and not deposit.held else None,
        memo=_word_reversal(fee, deposit, reason),
        posted_by=by,
    )
    if deposit and 0 < deposit.held < deposit.amount:
        entry.never_paid = posted.pk, deposit.amount - deposit.held
    post_entries([entry, *(draft_release(deposit, day) if deposit else ())])
    return True


def _doubt_return(account: Account, held: Decimal) -> Iterator[Doubt]:
    """A deposit that was written off unpaid is no debt for another to pay."""
    if bad := find_bad_debts([account.pk]).get(account.pk):
        own = load_deposits([account.pk])[account.pk]
        if bad > sum(each.written_off for each in own if not each.reversal):
            yield from doubt_refund(account, held)


def _word_reversal(fee: Fee, deposit: Deposit | None, reason: str) -> str:
    """Only the part of a deposit that was paid is said to be refunded."""
    name = phrase_name(fee.name)
    if deposit is None:
        return wordings.FEE_CANCELED(fee=name, reason=reason)
    if deposit.held == deposit.amount:
        return wordings.DEPOSIT_REFUNDED(fee=name, reason=reason)
    if not deposit.held:
        return wordings.DEPOSIT_UNPAID(fee=name, reason=reason)
    parts = {"paid": dollars(deposit.held), "unpaid": dollars(deposit.amount - deposit.held)}
    return wordings.DEPOSIT_PARTLY_PAID(fee=name, reason=reason, **parts)


def _post(fee: Fee, line: Line | None) -> None:
    fee.amount = line.amount if line else Decimal("0.00")
    fee.save()
    memo = line.description if line else phrase_name(fee.name)
    if line and fee.quantity > 1:
        memo = wordings.FEE_TIMES(fee=memo, quantity=fee.quantity, price=line.price_text)
    entry = Entry(
        account=fee.account,
        fee=fee,
        date=fee.date,
        kind=Entry.Kind.FEE,
        debit=Book.RECEIVABLE,
        credit=Book.DEPOSITS if fee.kind == Kind.DEPOSIT else Book.REVENUE,
        amount=fee.amount,
        service=Services()[line.service if line else WATER],
        memo=memo,
        posted_by_id=fee.charged_by_id,
    )
    post_entries([entry])
