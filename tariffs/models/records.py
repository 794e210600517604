"""What is kept about a resolution beside its rates. These may be added after it is adopted."""

from django.conf import settings
from django.db import models

from basics.stored_names import UniqueIn
from tariffs.models.resolutions import Resolution


class _Signed(models.Model):
    at = models.DateTimeField(auto_now_add=True)
    # None when it was done by a command.
    by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")

    class Meta:
        abstract = True
        ordering = ["-pk"]
        default_permissions = ()


class Repeal(_Signed):
    resolution = models.OneToOneField(Resolution, models.CASCADE, related_name="repeal")
    effective = models.DateField()
    reason = models.CharField(max_length=200)

    def __str__(self) -> str:
        return f"Repeal of {self.resolution}"


class Attachment(_Signed):
    resolution = models.ForeignKey(Resolution, models.CASCADE, related_name="attachments")
    name = models.CharField(max_length=255)
    file = models.FileField(upload_to=UniqueIn("resolutions"))

    def __str__(self) -> str:
        return self.name


class Revision(_Signed):
    resolution = models.ForeignKey(Resolution, models.CASCADE, related_name="revisions")
    action = models.TextField()
    # [what, old value, new value] for each difference.
    changes = models.JSONField(default=list)

    def __str__(self) -> str:
        return self.action


class Caution(models.Model):
    """A warning from when a draft was made. It stays until someone says that it is dealt with."""

    resolution = models.ForeignKey(Resolution, models.CASCADE, related_name="cautions")
    text = models.TextField()

    class Meta:
        ordering = ["pk"]
        default_permissions = ()

    def __str__(self) -> str:
        return self.text
