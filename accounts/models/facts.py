from datetime import date

from django.db import models
from django.db.models import Q

from accounts.models.customers import Account


class Fact(models.Model):
    """A value that rates may depend on, from a date until the next value of the same name."""

    # None for a fact about the whole utility, such as a shortage stage.
    account = models.ForeignKey(Account, models.CASCADE, null=True, related_name="facts")
    name = models.CharField("fact", max_length=60)
    value = models.CharField(max_length=100)
    # date.min for an account's first value, which then holds however early the account opens.
    effective = models.DateField("from")
    note = models.CharField(max_length=200, blank=True)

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
