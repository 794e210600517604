from accounts.imports.reads import import_reads
from office.management.base import ImportCommand


class Command(ImportCommand):
    help = "Adds and corrects meter reads: all of a file, or none."
    noun = "read"
    load = staticmethod(import_reads)
