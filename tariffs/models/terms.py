from django.db import models

from basics.fields import ExactField, MoneyField
from tariffs.engine.terms import DEFAULTS, Base, Takes, Terms, make_terms


def _whole(label: str) -> "models.PositiveSmallIntegerField[int | None, int | None]":
    return models.PositiveSmallIntegerField(label, null=True, blank=True)


class TermsFields(models.Model):
    """A column for each field of the engine's Terms. A resolution and the utility have them."""

    due_days = _whole("due in days")
    due_day_of_next_month = _whole("or due on this day of the next month")
    due_day = _whole("due on this day of the month")
    at_least_days = _whole("least days before that day")
    next_business_day = models.BooleanField("due on a business day", null=True, blank=True)
    grace_days = _whole("days of grace before the late fee")
    grace_day = _whole("grace through this day of the month")
    late_fee = MoneyField(null=True, blank=True)
    late_percent = ExactField("late fee's percentage", null=True, blank=True)
    late_takes = models.CharField("of the two, take", max_length=10, default=Takes.GREATER.value)
    late_on = models.CharField("late fee is on", max_length=20, default=Base.UNPAID.value)
    interest_percent = ExactField("interest a month", null=True, blank=True)
    late_services = models.JSONField("services with a late fee", default=list, blank=True)
    late_threshold = MoneyField("no late fee for less than", null=True, blank=True)
    discount = MoneyField(null=True, blank=True)
    discount_percent = ExactField("discount's percentage", null=True, blank=True)
    discount_services = models.JSONField("services with a discount", default=list, blank=True)
    discount_days = _whole("days to earn the discount")
    discount_day = _whole("discount through this day of the month")

    class Meta:
        abstract = True

    @property
    def terms(self) -> Terms:
        return make_terms({name: getattr(self, name) for name in DEFAULTS})

    def set_terms(self, terms: Terms) -> None:
        for name, value in vars(terms).items():
            setattr(self, name, sorted(value) if isinstance(value, frozenset) else value)
