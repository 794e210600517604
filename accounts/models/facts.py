from datetime import date

from django.db import models
from django.db.models import F, Q

from accounts.models.customers import Account
from basics.fields import ExactField


class Fact(models.Model):
    """A value that rates may depend on, from a date until the next value of the same name."""

    # None for a fact about the whole utility, such as a shortage stage.
    account = models.ForeignKey(Account, models.CASCADE, null=True, related_name="facts")
    name = models.CharField("fact", max_length=60)
    value = models.CharField(max_length=100)
    # date.min for an account's first value, which then holds however early the account opens.
    effective = models.DateField("from")
    until = models.DateField(
        null=True, blank=True, help_text="Empty until another row replaces it."
    )
    # When the customer asked for a change to a contract.
    notice = models.DateField("notice given", null=True, blank=True)
    note = models.CharField(max_length=200, blank=True)

    is_audited = True

    class Meta:
        ordering = ["name", "effective"]
        verbose_name = "dated fact"
        constraints = [
            models.UniqueConstraint(fields=["account", "name", "effective"], name="one_fact_a_day"),
            models.UniqueConstraint(
                fields=["name", "effective"],
                condition=Q(account=None),
                name="one_utility_fact_a_day",
            ),
            models.CheckConstraint(
                condition=Q(until=None) | Q(until__gt=F("effective")),
                name="fact_ends_after_start",
                violation_error_message="It must end after it starts.",
            ),
        ]

    def __str__(self) -> str:
        since = "the start" if self.effective == date.min else self.effective
        return f"{self.name.replace('_', ' ')} {self.value} from {since}"


class ZonePlacement(Fact):
    """The `zone` fact, under the name that staff know."""

    class Meta:
        proxy = True
        verbose_name = "pump zone"
        default_permissions = ()


class FireFlow(Fact):
    """The `fire_flow_units` fact, under the name that staff know."""

    class Meta:
        proxy = True
        verbose_name = verbose_name_plural = "fire-flow units"
        default_permissions = ()


class ServicesTaken(Fact):
    """The `services_taken` fact, under the name that staff know."""

    class Meta:
        proxy = True
        verbose_name = verbose_name_plural = "services taken"
        default_permissions = ()


class ContractTerm(Fact):
    """A fact that a resolution marks as part of a contract."""

    class Meta:
        proxy = True
        default_permissions = ()


class Override(Fact):
    """A figure set by staff, in place of the one that the records give."""

    class Meta:
        proxy = True
        default_permissions = ()


class Peak(models.Model):
    """A day's demand. It takes the place of what daily reads show for that day."""

    account = models.ForeignKey(Account, models.CASCADE, related_name="peaks", db_index=False)
    date = models.DateField()
    mgd = ExactField("million gallons", null=True, blank=True)
    agreed = models.DateField(
        "agreed on",
        null=True,
        blank=True,
        help_text="Agreed a day or more ahead, it is not charged.",
    )
    note = models.CharField(max_length=200, blank=True)

    is_audited = True

    class Meta:
        ordering = ["date"]
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["account", "date"], name="one_peak_a_day")]

    def __str__(self) -> str:
        return f"Peak on {self.date}"

    @property
    def excused(self) -> bool:
        return self.agreed is not None and self.agreed < self.date
