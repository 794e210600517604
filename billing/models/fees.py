from django.conf import settings
from django.db import models
from django.db.models import F, Q

from accounts.models import Account
from basics.fields import MoneyField
from tariffs.engine.rates import FEE_KINDS, Kind


class Fee(models.Model):
    """A resolution's fee or deposit, charged to an account.

    A daily fee becomes a line on each bill. Any other goes to the ledger at once, and the next bill
    lists it.
    """

    account = models.ForeignKey(Account, models.PROTECT, related_name="fees", db_index=False)
    name = models.CharField(max_length=100)
    kind = models.CharField(max_length=20, choices=[(k.value, k.value) for k in sorted(FEE_KINDS)])
    date = models.DateField()
    # The first day that a daily fee is not charged for.
    end = models.DateField(null=True)
    quantity = models.PositiveSmallIntegerField(default=1)
    # What its price depends on, where the account's own facts don't say.
    facts = models.JSONField(default=dict)
    # The event or the form that it came from. One occasion charges a fee once.
    occasion = models.CharField(max_length=100)
    note = models.CharField(max_length=200, blank=True)
    # None for a daily fee, and for one that can't be priced yet.
    amount = MoneyField(null=True)
    charged_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", db_index=False
    )

    is_audited = True

    class Meta:
        default_permissions = ["add", "view"]
        permissions = [("reverse_fee", "Can cancel a fee or refund a deposit")]
        constraints = [
            models.UniqueConstraint(
                fields=["account", "name", "occasion"], name="fee_charged_once"
            ),
            models.CheckConstraint(
                condition=Q(end=None) | Q(end__gte=F("date")), name="fee_ends_after_start"
            ),
        ]

    def __str__(self) -> str:
        return self.name

    @property
    def is_daily(self) -> bool:
        return self.kind == Kind.DAILY_FEE
