from django.db import migrations
from django.db.backends.base.schema import BaseDatabaseSchemaEditor


def shrink(_: object, editor: BaseDatabaseSchemaEditor) -> None:
    """Give back the space of the two tables, which were nearly all of a SQLite file."""
    if editor.connection.vendor == "sqlite":
        editor.execute("VACUUM")
        editor.execute("PRAGMA wal_checkpoint(TRUNCATE)")


class Migration(migrations.Migration):
    atomic = False
    dependencies = [("analytics", "0013_no_epoch_rows"), ("eeg_sessions", "0019_shards")]
    operations = [migrations.DeleteModel(name="Event"), migrations.RunPython(shrink)]
