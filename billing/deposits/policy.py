"""Changing the utility's rules for deposits."""

from django.core.exceptions import ValidationError
from django.db import transaction

from accounts.models import Utility
from billing.models.deposits import DepositPolicy, DepositRate, DepositReview

_SCHEDULE = ("crediting", "crediting_month", "crediting_day")
_EARNING = ("returning", "on_time_months", "late_allowed")


@transaction.atomic
def save_policy(policy: DepositPolicy) -> None:
    """What was credited or returned under the rules before it stays as it is."""
    stored = DepositPolicy.current()
    if policy.crediting and not DepositRate.objects.exists():
        raise ValidationError("Interest needs a rate. Give one, with the day that it starts.")

    def is_changed(names: tuple[str, ...]) -> bool:
        return any(getattr(policy, name) != getattr(stored, name) for name in names)

    today = Utility.current().today()
    policy.crediting_since = today if is_changed(_SCHEDULE) else stored.crediting_since
    if is_changed(_EARNING):
        DepositReview.objects.update(next_look=None, is_earned=False)
    policy.pk = stored.pk
    policy.save()
