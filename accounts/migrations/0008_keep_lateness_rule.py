"""A utility that was already billing keeps its rule for lateness until its staff change it."""

from django.db import migrations


def keep_rule(apps, schema_editor):
    apps.get_model("accounts", "Utility").objects.update(penalties_last=False)


class Migration(migrations.Migration):
    dependencies = [("accounts", "0007_terms")]

    operations = [migrations.RunPython(keep_rule, migrations.RunPython.noop)]
