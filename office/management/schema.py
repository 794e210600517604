"""Makes a database's tables, and tells whether they are this version's."""

import pkgutil
from collections.abc import Collection
from importlib.util import find_spec
from typing import Any, cast

from django.apps import apps
from django.db import connection
from django.db.migrations import RunPython
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder

# The migrations that add rows to an empty database. Each is one `RunPython`.
_FIRST_ROWS = [("tariffs", "0003_water")]

Key = tuple[str, str]


def is_migrated() -> bool:
    """It goes by the migrations' file names, since loading them would slow every command."""
    applied = MigrationRecorder(connection).applied_migrations()
    for app in apps.get_app_configs():
        package, _ = MigrationLoader.migrations_module(app.label)
        if package and (spec := find_spec(package)):
            for _, name, is_folder in pkgutil.iter_modules(spec.submodule_search_locations or []):
                if not (is_folder or name[0] in "_~" or (app.label, name) in applied):
                    return False
    return True


def create_tables(loader: MigrationLoader, migrations: Collection[Key]) -> Any:
    """Makes at once what those migrations make step by step, and gives their models.

    It is one transaction, so that a database is left either empty or whole.
    """
    registry = loader.project_state(list(migrations)).apps
    record: Any = MigrationRecorder.Migration
    with connection.schema_editor() as editor:
        for model in (record, *registry.get_models()):
            if model._meta.can_migrate(connection):
                editor.create_model(model)
        # PostgreSQL adds no constraint to a table with new rows that it has yet to check.
        while editor.deferred_sql:
            editor.execute(editor.deferred_sql.pop(0), None)
        for key in filter(migrations.__contains__, _FIRST_ROWS):
            for operation in loader.disk_migrations[key].operations:
                cast(RunPython, operation).code(registry, editor)
        record.objects.bulk_create(record(app=app, name=name) for app, name in migrations)
    return registry
