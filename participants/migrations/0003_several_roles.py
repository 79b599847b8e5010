from django.db import migrations, models
from django.db.backends.base.schema import BaseDatabaseSchemaEditor
from django.db.migrations.state import StateApps

# The role that shows least comes last, so that it is the one kept on the way back.
ROLES = ("analyst", "host", "administrator")


def spread(apps: StateApps, schema_editor: BaseDatabaseSchemaEditor) -> None:
    users = apps.get_model("participants", "User").objects.using(schema_editor.connection.alias)
    for role in ROLES:
        users.filter(role=role).update(**{f"is_{role}": True})


def gather(apps: StateApps, schema_editor: BaseDatabaseSchemaEditor) -> None:
    users = apps.get_model("participants", "User").objects.using(schema_editor.connection.alias)
    for role in ROLES:
        users.filter(**{f"is_{role}": True}).update(role=role)


class Migration(migrations.Migration):
    dependencies = (("participants", "0002_cohort_use"),)

    operations = (
        migrations.AddField("user", "is_administrator", models.BooleanField(default=False)),
        migrations.AddField("user", "is_host", models.BooleanField(default=False)),
        migrations.AddField("user", "is_analyst", models.BooleanField(default=False)),
        migrations.AlterField("user", "role", models.CharField(max_length=16, default="")),
        migrations.RunPython(spread, gather),
        migrations.RemoveField("user", "role"),
    )
