from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("eeg_sessions", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="attendance",
            name="marker_source",
            field=models.PositiveIntegerField(
                help_text="The number under which the host sees this person’s marker stream.",
                null=True,
            ),
        ),
        migrations.AddField(
            model_name="attendance",
            name="wrong_signal",
            field=models.CharField(
                blank=True,
                help_text="Why the signal at the last target was not their EEG.",
                max_length=100,
            ),
        ),
        migrations.AddField(
            model_name="session",
            name="marker_source",
            field=models.PositiveIntegerField(
                help_text="The `marker_source` of the one attendance whose markers count.",
                null=True,
            ),
        ),
    ]
