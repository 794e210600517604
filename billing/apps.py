from django.apps import AppConfig
from django.db.models.signals import post_migrate, pre_migrate

from billing.database import guards


class BillingConfig(AppConfig):
    name = "billing"

    def ready(self) -> None:
        pre_migrate.connect(guards.before_migrate, sender=self)
        post_migrate.connect(guards.after_migrate, sender=self)
