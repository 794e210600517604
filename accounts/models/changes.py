from django.conf import settings
from django.db import models
from django.utils import timezone


class Change(models.Model):
    """The audit trail. It names records without keys to them, so that it outlives them."""

    at = models.DateTimeField("when", default=timezone.now)
    by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", db_index=False
    )
    source = models.TextField("through")
    model = models.CharField(max_length=60)
    record_id = models.BigIntegerField(null=True)
    record = models.TextField()
    account_id = models.BigIntegerField(null=True, db_index=True)
    action = models.TextField()
    # [field, old value, new value] for each.
    fields = models.JSONField(default=list)

    class Meta:
        ordering = ["-pk"]
        default_permissions = ["view"]
        indexes = [models.Index(fields=["model", "record_id"])]

    def __str__(self) -> str:
        return f"{self.record}: {self.action}"
