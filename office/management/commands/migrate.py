"""Django's `migrate`, which makes an empty database's tables at once, as the migrations would
leave them. Taking every step of every migration is several times slower."""

from typing import Any, cast

from django.core.management.commands import migrate
from django.db import connection
from django.db.migrations import RunPython
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder

# The migrations that add rows to an empty database. Each is one `RunPython`.
_FIRST_ROWS = [("tariffs", "0003_water")]
# With any of these, the command is not asked simply to bring the database up to date.
_OTHER_WORK = ("app_label", "fake", "plan", "check_unapplied", "prune")


class Command(migrate.Command):
    def handle(self, *args: Any, **options: Any) -> None:
        whole = not any(options[name] for name in _OTHER_WORK)
        if whole and not connection.introspection.table_names():
            _create_tables()
            if options["verbosity"]:
                self.stdout.write("Created the database.")
            options["verbosity"] = 0
        super().handle(*args, **options)


def _create_tables() -> None:
    """In one transaction, so that a database is left either empty or whole."""
    loader = MigrationLoader(None)
    apps = loader.project_state().apps
    record: Any = MigrationRecorder.Migration
    with connection.schema_editor() as editor:
        for model in (record, *apps.get_models()):
            if model._meta.can_migrate(connection):
                editor.create_model(model)
        # PostgreSQL adds no constraint to a table with new rows that it has yet to check.
        while editor.deferred_sql:
            editor.execute(editor.deferred_sql.pop(0), None)
        for key in _FIRST_ROWS:
            for operation in loader.disk_migrations[key].operations:
                cast(RunPython, operation).code(apps, editor)
        record.objects.bulk_create(
            record(app=app, name=name) for app, name in loader.disk_migrations
        )
