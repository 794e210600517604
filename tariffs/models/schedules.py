"""tariffs.engine.rates says what each field means. Prices and limits are numbers or formulas."""

from datetime import date

from django.db import models

from basics.fields import ExactField
from tariffs.engine.rates import Timing
from tariffs.fields import UNIT_CHOICES
from tariffs.models.codes import CustomerClass, PumpZone
from tariffs.models.resolutions import Resolution, Season
from tariffs.models.services import Service


class Schedule(models.Model):
    resolution = models.ForeignKey(Resolution, models.CASCADE, related_name="schedules")
    # None for the fee schedule.
    customer_class = models.ForeignKey(
        CustomerClass, models.PROTECT, null=True, related_name="schedules"
    )
    # None for a schedule that starts with its resolution.
    step_date = models.DateField(null=True)
    unit = models.CharField(max_length=4, choices=UNIT_CHOICES, blank=True)
    months = models.PositiveSmallIntegerField(null=True)
    volume = models.TextField(blank=True)
    peers = models.ForeignKey(CustomerClass, models.PROTECT, null=True, related_name="+")

    class Meta:
        ordering = ["pk"]
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.customer_class or 'Fees'} from {self.effective}"

    @property
    def effective(self) -> date:
        return self.step_date or self.resolution.effective


class Charge(models.Model):
    schedule = models.ForeignKey(Schedule, models.CASCADE, related_name="charges")
    name = models.CharField(max_length=100)
    kind = models.CharField(max_length=20)
    service = models.ForeignKey(Service, models.PROTECT, related_name="charges")
    position = models.PositiveSmallIntegerField()
    only_when = models.TextField(blank=True)
    per = models.CharField(max_length=60, blank=True)
    limits_per = models.CharField(max_length=60, blank=True)
    unit = models.CharField(max_length=4, choices=UNIT_CHOICES, blank=True)
    above = models.TextField(blank=True)
    # Names of earlier charges. In a draft they may not exist yet.
    of = models.JSONField(default=list)
    from_block = models.PositiveSmallIntegerField(null=True)
    follows_class = models.ForeignKey(CustomerClass, models.PROTECT, null=True, related_name="+")
    follows_charge = models.CharField(max_length=100, blank=True)
    follows_when = models.TextField(blank=True)
    events = models.JSONField(default=list)
    tax = models.BooleanField(default=False)
    source = models.CharField(max_length=200, blank=True)
    illustrative = models.BooleanField(default=False)
    # Codes of services.
    of_services = models.JSONField(default=list)
    beyond = models.CharField(max_length=100, blank=True)
    whole_volume_by = models.CharField(max_length=20, blank=True)
    timing = models.CharField(max_length=20, default=Timing.PRORATED.value)
    # The fields of a volume rule, with its numbers as text.
    volume = models.JSONField(null=True)

    class Meta:
        ordering = ["position", "pk"]
        default_permissions = ()

    def __str__(self) -> str:
        return self.name


class Rate(models.Model):
    """One price. Rows with the same conditions are the blocks of one rate, in order."""

    charge = models.ForeignKey(Charge, models.CASCADE, related_name="rates")
    meter_size = models.CharField(max_length=60, blank=True)
    zone = models.ForeignKey(PumpZone, models.PROTECT, null=True, related_name="+")
    season = models.ForeignKey(Season, models.RESTRICT, null=True, related_name="+")
    other_facts = models.TextField(blank=True)
    up_to = models.TextField(blank=True)
    price = models.TextField()
    includes = ExactField(null=True)

    class Meta:
        ordering = ["pk"]
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.charge}: {self.price}"
