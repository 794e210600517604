from billing.payments.files import import_payments
from office.management.base import ImportCommand


class Command(ImportCommand):
    help = "Posts payments: all of a file, or none. One that is already posted is left alone."
    noun = "payment"
    load = staticmethod(import_payments)
