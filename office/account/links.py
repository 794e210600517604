"""Links that appear only for someone who could follow them."""

from django.db import models

from accounts.models import User
from office.admin.base import page_of


def link_to(record: models.Model, user: User) -> str:
    """The address of a record's page. It is empty for someone who may not see that."""
    app, name = record._meta.app_label, record._meta.model_name
    may_see = any(user.has_perm(f"{app}.{verb}_{name}") for verb in ("view", "change"))
    return page_of(record) if may_see else ""
