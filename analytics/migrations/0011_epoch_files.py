import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("analytics", "0010_job_task"),
        ("eeg_sessions", "0018_weeks_and_late_eeg"),
    ]

    operations = [
        migrations.AddField(
            model_name="estimate",
            name="late",
            field=models.JSONField(
                default=list,
                help_text="The targets that missed their own figure and count in this one.",
            ),
        ),
        migrations.AlterField(
            model_name="estimate",
            name="needs_waveforms",
            field=models.BooleanField(
                default=False, help_text="They are to be made before anyone is shown them."
            ),
        ),
        migrations.CreateModel(
            name="EpochFile",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200)),
                ("from_s", models.FloatField()),
                ("to_s", models.FloatField()),
                ("first_probe", models.PositiveIntegerField(null=True)),
                ("last_probe", models.PositiveIntegerField(null=True)),
                (
                    "blocks",
                    models.CharField(help_text="Their names, with spaces between.", max_length=100),
                ),
                ("targets", models.PositiveIntegerField(help_text="Those of the meeting.")),
                ("usable_targets", models.PositiveIntegerField()),
                ("has_evidence", models.BooleanField()),
                ("has_traces", models.BooleanField()),
                (
                    "samples_from_s",
                    models.FloatField(help_text="The first epoch that has samples.", null=True),
                ),
                (
                    "recording",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="epoch_files",
                        to="eeg_sessions.recording",
                    ),
                ),
            ],
        ),
        migrations.AddIndex(
            model_name="epochfile",
            index=models.Index(fields=["recording", "to_s"], name="analytics_e_recordi_ba0823_idx"),
        ),
    ]
