from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("analytics", "0002_blank_posteriors"),
    ]

    operations = [
        migrations.RemoveField(
            model_name="estimate",
            name="posterior",
        ),
        migrations.AddField(
            model_name="epoch",
            name="counted_at",
            field=models.PositiveIntegerField(
                help_text="The later probe at which it counted, if it missed its own figure.",
                null=True,
            ),
        ),
        migrations.AddField(
            model_name="estimate",
            name="shared_sd",
            field=models.FloatField(
                help_text="The error that does not average out. Empty in release 0.1’s figures.",
                null=True,
            ),
        ),
    ]
