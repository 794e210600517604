from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("billing", "0016_shut_offs")]

    operations = []
