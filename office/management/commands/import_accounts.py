from billing.ledger.openings import open_accounts
from office.management.files import ImportCommand


class Command(ImportCommand):
    help = "Adds and updates accounts, with their customers and meters: all of a file, or none."
    noun = "account"
    load = staticmethod(open_accounts)
