from typing import Any

from django.db import migrations, models


def ask_for_filing(apps: Any, schema_editor: Any) -> None:
    sessions = apps.get_model("eeg_sessions", "Session").objects
    sessions.filter(settled=True).update(has_small_files=True)


def filed(model: str, field: str) -> list[Any]:
    return [
        migrations.RenameField(model, field, "unfiled"),
        migrations.AlterField(model, "unfiled", models.JSONField(default=dict)),
        migrations.AddField(
            model, "file", models.CharField(blank=True, default="", max_length=200)
        ),
    ]


class Migration(migrations.Migration):
    dependencies = [("eeg_sessions", "0020_no_event_rows")]
    operations = [
        *filed("calibration", "fitted"),
        *filed("historyentry", "data"),
        migrations.RunPython(ask_for_filing),
    ]
