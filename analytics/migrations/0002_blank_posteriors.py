"""Blanks the stored posterior over the count, whose roots were each person's likelihood ratio.

The share, its range and the chance of a majority stay as they are. Pages now draw a coarse
distribution from those, for old sessions too.
"""

from django.apps.registry import Apps
from django.db import migrations
from django.db.backends.base.schema import BaseDatabaseSchemaEditor


def blank_posteriors(apps: Apps, editor: BaseDatabaseSchemaEditor) -> None:
    """Dropping a column would leave its bytes in the database's files."""
    estimates = apps.get_model("analytics", "Estimate").objects.using(editor.connection.alias)
    had_any = estimates.exclude(posterior=None).update(posterior=None)
    if had_any and editor.connection.vendor == "sqlite":
        with editor.connection.cursor() as cursor:
            cursor.execute("VACUUM")
            cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)")


class Migration(migrations.Migration):
    atomic = False  # SQLite cannot rewrite its file inside a transaction.

    dependencies = [
        ("analytics", "0001_initial"),
    ]

    operations = [
        migrations.RunPython(blank_posteriors, migrations.RunPython.noop),
    ]
