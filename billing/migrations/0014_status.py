from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("billing", "0013_old_system"), ("accounts", "0015_search")]

    operations = []
