"""Files that staff bring in through the browser."""

from dataclasses import replace
from typing import Any

from django.conf import settings
from django.db import models

from basics.stored_names import UniqueIn
from tabular.layouts import Layout, read_layout


class Upload(models.Model):
    """A file between its preview and its import."""

    kind = models.CharField(max_length=10)
    name = models.CharField(max_length=255)
    file = models.FileField(upload_to=UniqueIn("uploads"))
    at = models.DateTimeField(auto_now_add=True)
    by = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.name


class SavedLayout(models.Model):
    """How another program's file maps to Curbstop's columns."""

    class Purpose(models.TextChoices):
        ACCOUNTS = "accounts", "Accounts, meters, balances or deposits"
        READS = "reads", "Meter reads"
        PAYMENTS = "payments", "Payments"
        BILLS = "bills", "The old system's billing register"
        ROUTE = "route", "A route, for a handheld to load"

    name = models.CharField(max_length=100, unique=True)
    purpose = models.CharField("for", max_length=10, choices=Purpose, editable=False)
    text = models.TextField("as YAML")

    is_audited = True

    class Meta:
        verbose_name = "layout"
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.purpose = self.layout.purpose
        super().save(*args, **kwargs)

    @property
    def layout(self) -> Layout:
        return replace(read_layout(self.text, "The layout"), name=self.name)
