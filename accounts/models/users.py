from typing import Any, ClassVar

from allauth.account.models import EmailAddress
from django.contrib.auth.models import AbstractBaseUser, BaseUserManager, PermissionsMixin
from django.db import models
from knox.models import AbstractAuthToken


class _Users(BaseUserManager["User"]):
    def create_user(self, email: str, password: str | None = None, **fields: Any) -> "User":
        user = self.model(email=email, **fields)
        user.set_password(password)
        user.save()
        user.vouch()
        return user

    def create_superuser(self, email: str, password: str | None = None, **fields: Any) -> "User":
        return self.create_user(email, password, is_staff=True, is_superuser=True, **fields)

    def get_by_natural_key(self, username: str | None) -> "User":
        return self.get(email=(username or "").lower())


class User(AbstractBaseUser, PermissionsMixin):  # type: ignore[django-manager-missing]
    """A login, for a customer or for staff."""

    email = models.EmailField(unique=True)
    name = models.CharField(max_length=150, blank=True)
    is_staff = models.BooleanField("staff", default=False, help_text="Can sign in to the office.")
    is_active = models.BooleanField("active", default=True, help_text="Clear it to stop sign-ins.")

    is_audited = True

    objects: ClassVar[_Users] = _Users()

    USERNAME_FIELD = EMAIL_FIELD = "email"

    class Meta:
        ordering = ["email"]

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.clean()
        super().save(*args, **kwargs)

    def clean(self) -> None:
        # allauth looks addresses up in lower case.
        self.email = self.email.lower()

    def vouch(self) -> None:
        """Staff gave this address, so it needs no emailed code before its first sign-in."""
        EmailAddress.objects.filter(user=self).exclude(email=self.email).delete()
        proved = {"verified": True, "primary": True}
        EmailAddress.objects.update_or_create(user=self, email=self.email, defaults=proved)

    @property
    def is_verified(self) -> bool:
        return bool(
            EmailAddress.objects.filter(user=self, email=self.email, verified=True).exists()
        )

    def may(self, permission: str) -> bool:
        """A role counts only on a staff login."""
        return self.is_staff and self.has_perm(permission)


class Token(AbstractAuthToken):  # type: ignore[misc]
    """Lets a program use the API as a login. Only its hash and its first characters are stored."""

    name = models.CharField(max_length=60)

    class Meta:
        verbose_name = "API token"
        ordering = ["-created"]
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.name} ({self.token_key[:6]}…)"
