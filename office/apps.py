from django.apps import AppConfig, apps
from django.db.models.signals import post_migrate


class OfficeConfig(AppConfig):
    name = "office"

    def ready(self) -> None:
        from accounts import audit, search
        from office import roles

        post_migrate.connect(roles.create)
        post_migrate.connect(search.add_indexes, sender=apps.get_app_config("accounts"))
        # Bills, payments and the ledger say themselves who made them. Prices are in revisions.
        declared = [model for model in apps.get_models() if getattr(model, "is_audited", False)]
        audit.watch(*declared, apps.get_model("auth", "Group"))
