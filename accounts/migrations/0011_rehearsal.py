"""A new installation may be put in rehearsal. One that is already in use is live for good."""

from django.db import migrations, models

_SIGNS_OF_USE = ["accounts.Utility", "accounts.User", "accounts.Customer", "tariffs.Resolution"]


def stay_live(apps, schema_editor):
    if any(apps.get_model(name).objects.exists() for name in _SIGNS_OF_USE):
        apps.get_model("accounts", "Utility").objects.update_or_create(
            pk=1, defaults={"was_upgraded": True}
        )


class Migration(migrations.Migration):
    dependencies = [("accounts", "0010_conversion"), ("tariffs", "0001_initial")]

    operations = [
        migrations.AddField(
            model_name="utility",
            name="is_rehearsing",
            field=models.BooleanField(default=False, editable=False),
        ),
        migrations.AddField(
            model_name="utility",
            name="times_cleared",
            field=models.PositiveIntegerField(default=0, editable=False),
        ),
        migrations.AddField(
            model_name="utility",
            name="went_live",
            field=models.DateTimeField(editable=False, null=True),
        ),
        migrations.AddField(
            model_name="utility",
            name="was_upgraded",
            field=models.BooleanField(default=False, editable=False),
        ),
        migrations.AddConstraint(
            model_name="utility",
            constraint=models.CheckConstraint(
                condition=models.Q(is_rehearsing=False)
                | models.Q(went_live=None, was_upgraded=False),
                name="no_rehearsal_once_live",
            ),
        ),
        migrations.RunPython(stay_live, migrations.RunPython.noop),
    ]
