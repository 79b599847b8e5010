import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("eeg_sessions", "0018_weeks_and_late_eeg"),
    ]

    operations = [
        migrations.AlterField(
            model_name="calibration",
            name="information",
            field=models.FloatField(
                help_text="The square of its slope. Empty if it has none.", null=True
            ),
        ),
        migrations.AddField(
            model_name="attendance",
            name="shard",
            field=models.PositiveIntegerField(
                default=0, help_text="The part of the session they are in."
            ),
        ),
        migrations.AddField(
            model_name="recording",
            name="shard_state",
            field=models.BinaryField(help_text="See `analytics.live.checkpoint`.", null=True),
        ),
        migrations.AddField(
            model_name="session",
            name="has_small_files",
            field=models.BooleanField(
                default=False,
                help_text="Its files are as the live path wrote them, and not yet merged.",
            ),
        ),
        migrations.AddField(
            model_name="session",
            name="unstored_probe",
            field=models.PositiveIntegerField(
                help_text="The first probe with scores that a shard has yet to store.", null=True
            ),
        ),
        migrations.CreateModel(
            name="CalibrationTarget",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("block", models.CharField(max_length=16)),
                ("onset_s", models.FloatField()),
                (
                    "recording",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="eeg_sessions.recording",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="FitRequest",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("onset_s", models.FloatField()),
                ("is_pending", models.BooleanField(default=True)),
                (
                    "recording",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="fit_requests",
                        to="eeg_sessions.recording",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Marker",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("onset_s", models.FloatField()),
                ("code", models.CharField(max_length=64)),
                ("is_target", models.BooleanField()),
                ("probe", models.PositiveIntegerField()),
                (
                    "session",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="markers",
                        to="eeg_sessions.session",
                    ),
                ),
            ],
        ),
        migrations.AddConstraint(
            model_name="calibrationtarget",
            constraint=models.UniqueConstraint(
                fields=("recording", "onset_s"), name="no_target_twice"
            ),
        ),
        migrations.AddConstraint(
            model_name="fitrequest",
            constraint=models.UniqueConstraint(
                fields=("recording", "onset_s"), name="no_fit_twice"
            ),
        ),
    ]
