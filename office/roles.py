"""The roles that a new installation starts with. They are groups, so staff can change them."""

from fnmatch import fnmatch
from typing import Any

from django.apps import apps
from django.contrib.auth.management import create_permissions
from django.contrib.auth.models import Group, Permission

_APPS = ["accounts", "billing", "tariffs"]
# Patterns of permissions.
_ROLES = {
    "Meter reader": "accounts.add_read accounts.change_read accounts.view_read accounts.view_meter",
    "Cashier": "accounts.view_account accounts.view_customer accounts.add_note billing.view_bill "
    "billing.view_entry billing.view_fee billing.view_payment* billing.add_payment*",
    "Billing clerk": "accounts.* billing.* tariffs.view_*",
    "Rate manager": "tariffs.* accounts.*_fact accounts.*_translation accounts.view_account "
    "billing.view_bill billing.view_reports",
    "Auditor": "*.view_*",
}


def create(app_config: Any, using: str, **_: Any) -> None:
    if app_config.label != "auth" or Group.objects.using(using).exists():
        return
    for label in _APPS:
        create_permissions(apps.get_app_config(label), verbosity=0, using=using)
    ours = Permission.objects.using(using).filter(content_type__app_label__in=_APPS)
    named = {
        f"{permission.content_type.app_label}.{permission.codename}": permission
        for permission in ours.exclude(content_type__model="user").select_related("content_type")
    }
    for role, patterns in _ROLES.items():
        own = [p for name, p in named.items() if any(fnmatch(name, w) for w in patterns.split())]
        (group,) = Group.objects.using(using).bulk_create([Group(name=role)])
        links: Any = Group.permissions.through
        links.objects.using(using).bulk_create(links(group=group, permission=p) for p in own)
