from django.apps import AppConfig, apps
from django.db.models.signals import post_migrate

# Bills, payments and the ledger say themselves who made them. Prices are in revisions.
_AUDITED = {
    "accounts": "Utility User Cycle Customer Premises Account Meter Hookup Read Peak SavedLayout "
    "Fact ZonePlacement FireFlow ServicesTaken ContractTerm Override Access Translation",
    "billing": "Run Fee LedgerCode Plan Protection Notice ShutOff Request PaymentSetup "
    "BankAccount Authorization DebitFile PayerMatch",
    "planning": "RateStudy TypicalCustomer Neighbor Protest Exemption",
    "tariffs": "CustomerClass PumpZone Resolution Service Fund PaymentOrder",
    "auth": "Group",
}


class OfficeConfig(AppConfig):
    name = "office"

    def ready(self) -> None:
        from accounts import audit, search
        from office import roles

        post_migrate.connect(roles.create)
        post_migrate.connect(search.add_indexes, sender=apps.get_app_config("accounts"))
        for app, names in _AUDITED.items():
            audit.watch(*(apps.get_model(app, name) for name in names.split()))
