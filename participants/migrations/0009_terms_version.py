from django.db import migrations, models

HELP = "Which wording of its promises it was published with."


class Migration(migrations.Migration):
    dependencies = [("participants", "0008_default_group_of_eight")]

    operations = [
        migrations.AddField(
            model_name="consentform",
            name="terms_version",
            field=models.PositiveSmallIntegerField(default=1, help_text=HELP),
        ),
        migrations.AlterField(
            model_name="consentform",
            name="terms_version",
            field=models.PositiveSmallIntegerField(default=2, help_text=HELP),
        ),
    ]
