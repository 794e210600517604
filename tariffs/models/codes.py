from django.core.exceptions import ValidationError
from django.db import models

from tariffs.engine.facts import comparable


class _Coded(models.Model):
    code = models.CharField(max_length=60, unique=True, help_text="As it is written in files.")
    name = models.CharField(max_length=100)

    class Meta:
        abstract = True

    def clean(self) -> None:
        if "=" in self.code or ";" in self.code:
            raise ValidationError({"code": "Leave out = and ;."})
        for other in type(self)._default_manager.exclude(pk=self.pk):
            if comparable("", other.code) == comparable("", self.code):
                raise ValidationError({"code": f"{other.name} already has this code."})


class CustomerClass(_Coded):
    is_audited = True

    class Meta:
        ordering = ["name"]
        verbose_name_plural = "customer classes"

    def __str__(self) -> str:
        return self.name


class PumpZone(_Coded):
    is_audited = True

    class Meta:
        ordering = ["code"]

    def __str__(self) -> str:
        return f"{self.code}: {self.name}"
