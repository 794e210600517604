from django.apps import AppConfig
from django.db.models.signals import post_migrate, pre_migrate

from billing.database import guards, hints

# Indexed columns that may be null in a whole run's rows at once.
_OFTEN_NULL = [
    ("Bill", "cancels"),
    ("Bill", "number"),
    ("Entry", "undoes"),
    ("Statement", "done_at"),
    ("Mail", "done_at"),
]


class BillingConfig(AppConfig):
    name = "billing"

    def ready(self) -> None:
        pre_migrate.connect(guards.before_migrate, sender=self)
        post_migrate.connect(guards.after_migrate, sender=self)
        for model, field in _OFTEN_NULL:
            hints.mark_common(self.get_model(model), field, "isnull")
        for model in ("Debit", "CardPayment"):
            hints.mark_common(self.get_model(model), "status", "exact", "in")
