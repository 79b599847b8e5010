import re

from django.apps.registry import Apps
from django.db import migrations, models


def note_minimum_of_jobs(apps: Apps, schema_editor: object) -> None:
    """The audit log says what it was. Failing that, take the lowest that the cohort is known by."""
    changes = apps.get_model("participants", "AuditEntry").objects.filter(
        action="cohort_changed", detail__contains="groups of "
    )
    for job in apps.get_model("analytics", "Job").objects.select_related("cohort").defer("result"):
        cohort = job.cohort
        last = changes.filter(cohort_name=cohort.name, at__lte=job.created_at).order_by("pk").last()
        promised = cohort.consent_forms.values_list("min_group_size", flat=True)
        job.min_group_size = (
            int(re.findall(r"groups of (\d+)", last.detail)[0])
            if last
            else min([cohort.min_group_size, *promised])
        )
        job.save(update_fields=["min_group_size"])


class Migration(migrations.Migration):
    dependencies = [
        ("analytics", "0007_listeners_version_2"),
        ("participants", "0006_usual_audience"),
    ]

    operations = [
        migrations.AddField(
            model_name="estimate",
            name="group_size",
            field=models.FloatField(
                help_text="What they counted as towards the minimum. Empty before release 0.4.",
                null=True,
            ),
        ),
        migrations.AddField(
            model_name="estimate",
            name="needs_waveforms",
            field=models.BooleanField(
                default=False,
                help_text="They are to be made again before anyone is shown them.",
            ),
        ),
        migrations.AddField(
            model_name="estimate",
            name="waveform_size",
            field=models.PositiveIntegerField(help_text="Their `group_size`.", null=True),
        ),
        migrations.AddField(
            model_name="job",
            name="min_group_size",
            field=models.PositiveSmallIntegerField(
                default=0, help_text="The cohort’s, when the job was made."
            ),
        ),
        migrations.AddField(
            model_name="speechfigure",
            name="group_size",
            field=models.PositiveIntegerField(
                help_text="How many in its sums counted towards the minimum, if it has any.",
                null=True,
            ),
        ),
        migrations.RunPython(note_minimum_of_jobs, migrations.RunPython.noop),
    ]
