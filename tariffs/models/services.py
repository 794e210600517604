"""What the utility bills for, and the funds that keep each one's money apart."""

from functools import cached_property

from django.db import models
from django.db.models import Q

from tariffs.engine.rates import WATER
from tariffs.engine.tariff import Allocating


class Fund(models.Model):
    name = models.CharField(max_length=100, unique=True)
    holds_unapplied = models.BooleanField(
        "holds money that is in no service",
        default=False,
        help_text="Deposits, and payments until there is something for them to pay.",
    )

    is_audited = True

    class Meta:
        ordering = ["name"]
        constraints = [
            models.UniqueConstraint(
                fields=["holds_unapplied"],
                condition=Q(holds_unapplied=True),
                name="one_holding_fund",
            )
        ]

    def __str__(self) -> str:
        return self.name


class Service(models.Model):
    code = models.CharField(max_length=60, unique=True, help_text="As it is written in files.")
    name = models.CharField(max_length=100)
    fund = models.ForeignKey(
        Fund, models.PROTECT, related_name="services", help_text="For charges from now on."
    )
    position = models.PositiveSmallIntegerField(
        "payment order", default=1, help_text="Within a bill, a payment goes to the lowest first."
    )

    is_audited = True

    class Meta:
        ordering = ["position", "pk"]

    def __str__(self) -> str:
        return self.name


class PaymentOrder(models.Model):
    """The utility's way of allocating payments. There is no row until it has chosen one."""

    method = models.CharField(max_length=30)

    is_audited = True

    class Meta:
        default_permissions = ()
        constraints = [models.CheckConstraint(condition=Q(id=1), name="one_payment_order")]

    def __str__(self) -> str:
        return self.method

    @classmethod
    def find_method(cls) -> Allocating:
        return Allocating(cls.objects.values_list("method", flat=True).first() or Allocating.OLDEST)


class Services(dict[str, Service]):
    """Every service by its code, in payment order. There is always water."""

    def __init__(self) -> None:
        super().__init__((row.code, row) for row in Service.objects.select_related("fund"))
        if WATER not in self:
            fund = Fund.objects.get_or_create(name="Water")[0]
            named = {"name": "Water", "fund": fund}
            self[WATER] = Service.objects.get_or_create(code=WATER, defaults=named)[0]

    @property
    def water(self) -> Service:
        return self[WATER]

    @cached_property
    def method(self) -> Allocating:
        return PaymentOrder.find_method()

    def find_holding_fund(self) -> Fund:
        """Water's, until the utility names another."""
        return Fund.objects.filter(holds_unapplied=True).first() or self.water.fund
