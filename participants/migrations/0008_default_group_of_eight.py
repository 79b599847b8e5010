import django.core.validators
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("participants", "0007_ledger_and_restores"),
    ]

    operations = [
        migrations.AlterField(
            model_name="cohort",
            name="min_group_size",
            field=models.PositiveSmallIntegerField(
                default=8,
                validators=[django.core.validators.MinValueValidator(3)],
                verbose_name="minimum group size",
            ),
        ),
    ]
