from django.core.exceptions import ValidationError
from django.core.validators import MinValueValidator
from django.db import models

from accounts.models import Account
from basics.fields import ExactField, MoneyField
from billing.models import Job
from tariffs.engine.facts import parse_conditions
from tariffs.fields import UNIT_CHOICES, clean_size
from tariffs.models import CustomerClass, Resolution

_FACTS_HELP = "Any others that the rates ask for, such as: zone = 2; city limits = inside"


class Impact(models.Model):
    """A year of bills, priced again under a resolution. Pricing it anew replaces it."""

    resolution = models.OneToOneField(Resolution, models.CASCADE, related_name="impact")
    # A planning.proposal.Proposal's text.
    rates = models.TextField()
    # The day whose step of the resolution is priced.
    step = models.DateField()
    through = models.DateField()
    # In percent: less use by everyone, and less again for each 10% that an account's bills rise.
    use_falls = ExactField(default=0)
    use_falls_per_rise = ExactField(default=0)
    started_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        verbose_name = "bill impact"
        default_permissions = ["add", "view"]

    def __str__(self) -> str:
        return f"Bill impact of {self.resolution}"

    @property
    def has_response(self) -> bool:
        return bool(self.use_falls or self.use_falls_per_rise)


class ImpactBatch(Job):
    impact = models.ForeignKey(Impact, models.CASCADE, related_name="batches")
    accounts = models.JSONField()
    size = models.PositiveIntegerField()
    # For each planning.impact.tally.Key, its fields and then the cents or the count.
    totals = models.JSONField(default=list)

    def __str__(self) -> str:
        return f"Repricing {self.pk}"


class AccountImpact(models.Model):
    """An account's year, of the bills that could be priced."""

    impact = models.ForeignKey(Impact, models.CASCADE, related_name="accounts")
    account = models.ForeignKey(Account, models.CASCADE, related_name="+")
    class_code = models.TextField()
    bills = models.PositiveSmallIntegerField()
    months = models.FloatField()
    billed = MoneyField()
    old = MoneyField()
    new = MoneyField()
    # By the code of each service: its part of `old` and of `new`, in cents.
    services = models.JSONField(default=dict)
    # Why some of its bills are left out.
    problem = models.TextField(blank=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.old} to {self.new}"


class _Case(models.Model):
    name = models.CharField(max_length=100)
    meter_size = models.CharField(max_length=60, blank=True, help_text="For two meters: 4 + 4")
    facts = models.CharField(max_length=500, blank=True, help_text=_FACTS_HELP)

    class Meta:
        abstract = True
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.name

    @property
    def sizes(self) -> list[str]:
        return [size.strip() for size in self.meter_size.split("+")]

    def clean(self) -> None:
        if self.meter_size:
            self.meter_size = " + ".join(clean_size(size, "meter_size") for size in self.sizes)
        try:
            parse_conditions(self.facts)
        except ValueError as error:
            raise ValidationError({"facts": f"They {error}."}) from None


class TypicalCustomer(_Case):
    customer_class = models.ForeignKey(CustomerClass, models.CASCADE, related_name="+")
    use = ExactField("use a month", validators=[MinValueValidator(0)])
    summer_use = ExactField(
        "use a month in summer",
        null=True,
        blank=True,
        validators=[MinValueValidator(0)],
        help_text="May through October, if it differs.",
    )
    unit = models.CharField(max_length=4, choices=UNIT_CHOICES)
    residences = models.PositiveSmallIntegerField(
        default=1, validators=[MinValueValidator(1)], help_text="That share the bill."
    )

    is_audited = True


class Neighbor(_Case):
    """Another utility, and the class of its rates that a typical customer would be in."""

    # A rate file or an OWRS file, as it was uploaded.
    rates = models.TextField(editable=False)
    class_code = models.CharField("class", max_length=100, blank=True)

    is_audited = True
