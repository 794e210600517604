"""Starting a rehearsal, and going live."""

from django.core.exceptions import ValidationError
from django.db import transaction

from accounts import audit
from accounts.models import Utility
from billing.models import Bill, CardPayment, DebitFile, Entry, Notice, Payment
from planning.models import Hearing


def object_to_rehearsal() -> str:
    """Why a rehearsal can't be started, or nothing if it can."""
    utility = Utility.current()
    if utility.is_rehearsing:
        return "A rehearsal is already under way."
    if utility.went_live:
        return "This installation has gone live, and that is for good."
    if utility.was_upgraded:
        return "This installation was already in use under an earlier version, so it is live."
    real = {
        "issued a bill": Bill.objects.numbered(),
        "taken a payment": Payment.objects.all(),
        "paid a refund": Entry.objects.filter(kind=Entry.Kind.REFUND),
        "begun a card payment": CardPayment.objects.all(),
        "made a bank file": DebitFile.objects.all(),
        "mailed a notice": Notice.objects.exclude(mailed=None),
        "mailed notice of a hearing": Hearing.objects.exclude(mailed=None),
    }
    done = next((what for what, rows in real.items() if rows.exists()), "")
    return done and f"This installation has {done}, so it is live and its records are real."


def can_rehearse() -> bool:
    """Whether a rehearsal can be started now. It is false during one."""
    return not object_to_rehearsal()


@transaction.atomic
def start_rehearsal() -> None:
    """Doing so again does nothing."""
    utility = _lock_utility()
    if utility.is_rehearsing:
        return
    if objection := object_to_rehearsal():
        raise ValidationError(objection)
    Utility.objects.update(is_rehearsing=True)
    audit.note(utility, "Started a rehearsal.")


def _lock_utility() -> Utility:
    """Bills are numbered under the same lock."""
    return Utility.objects.select_for_update().get(pk=Utility.current().pk)
