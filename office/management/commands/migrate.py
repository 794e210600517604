"""Django's `migrate`, which makes an empty database's tables at once, as the migrations would
leave them. Taking every step of every migration is several times slower."""

from typing import Any

from django.core.checks import Tags
from django.core.management.commands import migrate
from django.db import connection
from django.db.migrations.loader import MigrationLoader

from office.management.schema import create_tables

# With any of these, the command is not asked simply to bring the database up to date.
_OTHER_WORK = ("app_label", "fake", "plan", "check_unapplied", "prune")


class Command(migrate.Command):
    def check(self, *args: Any, **options: Any) -> None:
        """Django's other checks load every page, which takes longer than a new database does."""
        options["tags"] = [Tags.models, Tags.database]
        super().check(*args, **options)

    def handle(self, *args: Any, **options: Any) -> None:
        whole = not any(options[name] for name in _OTHER_WORK)
        if whole and not connection.introspection.table_names():
            loader = MigrationLoader(None)
            create_tables(loader, loader.disk_migrations)
            if options["verbosity"]:
                self.stdout.write("Created the database.")
            options["verbosity"] = 0
        super().handle(*args, **options)
