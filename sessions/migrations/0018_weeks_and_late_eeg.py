from zoneinfo import ZoneInfo

import django.db.models.deletion
from django.apps.registry import Apps
from django.db import migrations, models


def number_weeks(apps: Apps, schema_editor: object) -> None:
    """A series' usual time is that of its newest week."""
    for series in apps.get_model("eeg_sessions", "Series").objects.all():
        for session in series.sessions.exclude(starts_at=None).order_by("starts_at"):
            local = session.starts_at.astimezone(ZoneInfo(session.time_zone or "UTC"))
            session.week = series.first_week = local.date()
            series.time_of_day = local.time()
            session.save(update_fields=["week"])
        series.save()


class Migration(migrations.Migration):
    dependencies = [
        ("eeg_sessions", "0017_stops"),
    ]

    operations = [
        migrations.AddField(
            model_name="series",
            name="first_week",
            field=models.DateField(help_text="Since its usual time was last set.", null=True),
        ),
        migrations.AddField(
            model_name="series",
            name="time_of_day",
            field=models.TimeField(help_text="On the wall clock of its sessions’ zone.", null=True),
        ),
        migrations.AddField(
            model_name="session",
            name="late_eeg_s",
            field=models.FloatField(
                default=0, help_text="When someone last came to deliver EEG after the end."
            ),
        ),
        migrations.AddField(
            model_name="session",
            name="week",
            field=models.DateField(
                help_text="In a series, the day on which it is usually held.", null=True
            ),
        ),
        migrations.CreateModel(
            name="ChangedWeek",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("week", models.DateField(help_text="The day on which it would usually be.")),
                ("starts_at", models.DateTimeField(null=True)),
                (
                    "series",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="changes",
                        to="eeg_sessions.series",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("series", "week"), name="one_change_a_week")
                ],
            },
        ),
        migrations.RunPython(number_weeks, migrations.RunPython.noop),
    ]
