from django.db import models

from billing.models import Job
from tariffs.models import Resolution


class RateStudy(models.Model):
    """Only its inputs are stored. Its results are worked out each time that they are shown."""

    name = models.CharField(max_length=100)
    # A planning.methods.sheets.Document, just as its file holds it.
    inputs = models.JSONField(editable=False)
    scenario_of = models.ForeignKey(
        "self", models.SET_NULL, null=True, editable=False, related_name="scenarios"
    )
    drafts = models.ManyToManyField(Resolution, editable=False, related_name="studies")
    changed_at = models.DateTimeField("last changed", auto_now=True)

    is_audited = True

    class Meta:
        ordering = ["-changed_at"]
        verbose_name_plural = "rate studies"

    def __str__(self) -> str:
        return self.name


class Scope(models.IntegerChoices):
    """How much of a study is filled. Each has all that those after it do."""

    ALL = 1
    REVENUE = 2
    ADJUSTMENTS = 3


class Fill(Job):
    """Counts a year of bills into a study's tables."""

    study = models.OneToOneField(RateStudy, models.CASCADE, related_name="fill")
    through = models.DateField()
    scope = models.PositiveSmallIntegerField(choices=Scope, default=Scope.ALL)
    # What staff should check afterward.
    notes = models.JSONField(default=list)

    def __str__(self) -> str:
        return f"Bills through {self.through}"
