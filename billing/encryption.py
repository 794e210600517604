"""Bank account numbers and Stripe's keys are encrypted, under keys kept outside the database."""

import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from django.apps import apps
from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import models

if TYPE_CHECKING:
    from cryptography.fernet import MultiFernet


class EncryptedField(models.TextField):
    """It holds what `encrypt` gave. No form and no audit trail shows it."""

    def __init__(self, **options: Any) -> None:
        options |= {"editable": False, "blank": True}
        super().__init__(**options)


class WrongKey(ValidationError):
    def __init__(self) -> None:
        super().__init__(
            "The key that bank account numbers were encrypted with is missing. Put back the file "
            "encryption-keys in the data folder, or the setting CURBSTOP_ENCRYPTION_KEYS."
        )


def _keys() -> "MultiFernet":
    """Read each time, so that a running site follows a rotation. The first one encrypts."""
    from cryptography.fernet import Fernet, MultiFernet

    try:
        keys = [*settings.ENCRYPTION_KEYS, *settings.ENCRYPTION_KEY_FILE.read_text().split()]
        return MultiFernet([Fernet(key) for key in keys])
    except (OSError, ValueError):
        raise WrongKey from None


def encrypt(text: str) -> str:
    check_keys()
    return _keys().encrypt(text.encode()).decode()


def decrypt(token: str) -> str:
    from cryptography.fernet import InvalidToken

    try:
        return _keys().decrypt(token).decode()
    except InvalidToken:
        raise WrongKey from None


def check_keys() -> None:
    """Or else a machine with the wrong key would store what no other can read."""
    for rows, name in list_columns():
        if token := rows.values_list(name, flat=True).first():
            decrypt(token)


def list_columns() -> Iterator[tuple[models.QuerySet[Any], str]]:
    """Each encrypted field's name, with the rows that have something in it."""
    for model in apps.get_app_config("billing").get_models():
        for field in model._meta.fields:
            if isinstance(field, EncryptedField):
                yield model._base_manager.exclude(**{field.name: ""}).order_by("pk"), field.name


def add_key() -> None:
    """The old ones stay in the file, for a copy of the database that was made under them."""
    from cryptography.fernet import Fernet

    path = settings.ENCRYPTION_KEY_FILE
    with open(draft := path.with_suffix(".new"), "w") as file:
        file.write("\n".join([Fernet.generate_key().decode(), *path.read_text().split(), ""]))
        file.flush()
        os.fsync(file.fileno())
    os.replace(draft, path)


def find_unreadable() -> Iterator[tuple[Any, str]]:
    for rows, name in list_columns():
        for row in rows:
            try:
                decrypt(getattr(row, name))
            except WrongKey:
                yield row, name


def encrypt_again() -> int:
    """Under the first key. Gives the number of values."""
    keys, count = _keys(), 0
    for rows, name in list_columns():
        for pk, token in list(rows.values_list("pk", name)):
            # One that changed meanwhile is under that key already.
            count += rows.filter(pk=pk, **{name: token}).update(
                **{name: keys.rotate(token).decode()}
            )
    return count
