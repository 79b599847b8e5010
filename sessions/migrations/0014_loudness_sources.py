from django.db import migrations, models


class Migration(migrations.Migration):
    """Earlier releases stored the sum of a page's inputs, which becomes the source "sound"."""

    dependencies = [("eeg_sessions", "0013_urgent_queues")]

    operations = [
        migrations.AddField(
            model_name="loudnesspiece",
            name="source",
            field=models.CharField(default="sound", max_length=40),
            preserve_default=False,
        ),
        migrations.RemoveConstraint(model_name="loudnesspiece", name="no_loudness_twice"),
        migrations.AddConstraint(
            model_name="loudnesspiece",
            constraint=models.UniqueConstraint(
                fields=("session", "first", "source"), name="no_loudness_twice"
            ),
        ),
    ]
