"""What a reread does: it is saved, and for a held account it settles the hold."""

from collections.abc import Iterator
from datetime import date

from django.core.exceptions import ValidationError

from accounts.doubts import Doubt
from accounts.models import Account, Meter, User, Utility
from accounts.read_doubts import doubt_read, object_to_step
from accounts.reads import EnteredRead, save_reads
from accounts.usage import Reading, advance, registers_of
from basics.figures import date_text, listed, number_text
from billing.models import Hold, Run
from billing.models.orders import ServiceOrder
from billing.runs.rebilling import bill_now
from billing.runs.review import settle_hold

FOR_READS = (Hold.Kind.WAITING, Hold.Kind.HELD, Hold.Kind.UNUSUAL)


def doubt_reread(account: Account, meter: Meter, new: Reading) -> Iterator[Doubt]:
    """One that would replace another read is questioned for that, since either may be wrong."""
    if wrong := _list_disproved(account, meter, new):
        yield Doubt(
            "reread",
            f"Meter {meter}'s read of {number_text(new.value)} does not bear out "
            f"{_name(wrong)}. If yours is right, it is used instead.",
            account,
        )
    else:
        yield from doubt_read(meter, new, Utility.current())


def save_reread(order: ServiceOrder, reads: list[EnteredRead]) -> tuple[str, Run | None]:
    """Says what was replaced, and gives the run that billed a held account again."""
    account, removed, said = order.account, [], []
    for read in reads:
        assert read.value is not None
        new = Reading(read.day, read.value)
        _check_against_bill(account, read.meter, new)
        if wrong := _list_disproved(account, read.meter, new):
            removed += [EnteredRead(read.meter, r.date, None) for r in wrong if r.date != new.date]
            said.append(f"It takes the place of {_name(wrong)}.")
    save_reads([*removed, *reads])
    if not (reads and (hold := _find_hold(account))):
        return "", None
    run = _bill_again(hold, reads[0].day)
    # Two reads now agree on the usage. The person who sent the crew answers for accepting it.
    if hold.kind == Hold.Kind.UNUSUAL and not said and _may_accept(order.booked_by):
        if still := run.holds.filter(kind=Hold.Kind.UNUSUAL).first():
            run = settle_hold(still, [], order.booked_by)[0]
            said.append("It bears out the unusual usage.")
    return " ".join(said), run


def _may_accept(user: User | None) -> bool:
    return bool(user and user.has_perm("billing.accept_bill"))


def _find_hold(account: Account) -> Hold | None:
    return account.holds.filter(current=True, kind__in=FOR_READS).select_related("run").first()


def _bill_again(hold: Hold, day: date) -> Run:
    """A run uses no read after its own day, so it goes as far as a reread that is near enough."""
    scheduled = hold.account.cycle.calendar.period(hold.run.through)[0]
    is_near = (day - scheduled).days <= Utility.current().read_window
    through = max(hold.run.through, day) if is_near else hold.run.through
    purpose = f"reread of account {hold.account.number}"
    return bill_now([hold.account_id], through, purpose, draft=hold.run.draft)


def _split(account: Account, meter: Meter, day: date) -> tuple[Reading | None, list[Reading]]:
    """The last actual read that a bill or the start of service rests on, and those since."""
    register = [each for each in registers_of(account) if each.meter == meter][-1].only_actual()
    firm = max(account.billed_until, register.hookup.start_date)
    reads = register.between(date.min, day)
    since = [r for r in reads if r.date > firm and r.date not in register.hookup.boundary_reads]
    return next((r for r in reversed(reads) if r.date <= firm), None), since


def _list_disproved(account: Account, meter: Meter, new: Reading) -> list[Reading]:
    """A held account's unbilled reads that can't be right, if the reread is."""
    if not (_find_hold(account) and account.hookups.filter(meter=meter, end_date=None).exists()):
        return []
    (firm, since), utility = _split(account, meter, new.date), Utility.current()
    if firm is None or object_to_step(meter, firm, new, utility):
        return []
    # A register that was taken not to have moved at all, and has.
    if new.value != firm.value and all(read.value == firm.value for read in since):
        return since
    return [
        read
        for read in since
        if object_to_step(meter, firm, read, utility)
        or object_to_step(meter, read, new, utility)
        or (read.date == new.date and read.value != new.value)
    ]


def _check_against_bill(account: Account, meter: Meter, new: Reading) -> None:
    if not account.is_open(new.date):
        raise ValidationError(
            f"Account {account.number} has closed. If its final read was wrong, correct that."
        )
    firm, _ = _split(account, meter, new.date)
    if firm and firm.date < new.date and advance(meter, firm, new) is None:
        how = "cancel that bill and correct its read" if account.billed_to else "correct it"
        raise ValidationError(
            f"The reread of meter {meter} is lower than {_name([firm])}, which billing rests on. "
            f"If that one was wrong, {how}."
        )


def _name(reads: list[Reading]) -> str:
    named = (f"{number_text(read.value)} on {date_text(read.date)}" for read in reads)
    return f"the read{'s' if len(reads) > 1 else ''} of {listed(named)}"
