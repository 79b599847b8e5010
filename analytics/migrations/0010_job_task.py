from django.apps.registry import Apps
from django.db import migrations, models

TASKS = {
    "export": "analytics.exchange.tasks.write_archive",
    "import": "analytics.exchange.tasks.import_upload",
    "reanalysis": "analytics.browse.tasks.reanalyse",
    "speech reanalysis": "analytics.browse.tasks.reanalyse_speech",
    "study": "analytics.studies.tasks.run_study",
}


def name_tasks(apps: Apps, schema_editor: object) -> None:
    """Jobs that still wait are then sent again."""
    queued = apps.get_model("analytics", "Job").objects.filter(state="queued")
    for kind, task in TASKS.items():
        queued.filter(kind=kind).update(task=task)


class Migration(migrations.Migration):
    dependencies = [
        ("analytics", "0009_research_figures"),
    ]

    operations = [
        migrations.AddField(
            model_name="job",
            name="task",
            field=models.CharField(
                blank=True, help_text="The one that it waits for.", max_length=200
            ),
        ),
        migrations.AlterField(
            model_name="researchspeechfigure",
            name="state",
            field=models.CharField(
                choices=[
                    ("learning", "Learning"),
                    ("gathering", "Too little speech since a break"),
                    ("silent", "Nobody is speaking"),
                    ("too_few", "Too few people"),
                    ("no_tracking", "No tracking above chance"),
                    ("sound_changed", "The sound has changed"),
                    ("measured", "Measured"),
                ],
                max_length=16,
            ),
        ),
        migrations.AlterField(
            model_name="speechfigure",
            name="state",
            field=models.CharField(
                choices=[
                    ("learning", "Learning"),
                    ("gathering", "Too little speech since a break"),
                    ("silent", "Nobody is speaking"),
                    ("too_few", "Too few people"),
                    ("no_tracking", "No tracking above chance"),
                    ("sound_changed", "The sound has changed"),
                    ("measured", "Measured"),
                ],
                max_length=16,
            ),
        ),
        migrations.RunPython(name_tasks, migrations.RunPython.noop),
    ]
