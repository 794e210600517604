"""Water and its fund are the first rows of their tables, so later migrations know their ids."""

from django.core.management.color import no_style
from django.db import migrations


def add_water(apps, editor):
    funds, services = (apps.get_model("tariffs", name) for name in ("Fund", "Service"))
    funds.objects.create(pk=1, name="Water", holds_unapplied=True)
    services.objects.create(pk=1, code="water", name="Water", fund_id=1)
    for statement in editor.connection.ops.sequence_reset_sql(no_style(), [funds, services]):
        editor.execute(statement)


class Migration(migrations.Migration):
    dependencies = [("tariffs", "0002_services")]

    operations = [migrations.RunPython(add_water)]
