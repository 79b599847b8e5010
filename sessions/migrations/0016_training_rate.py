from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("eeg_sessions", "0015_separation_and_pitch")]

    operations = [migrations.RenameField("calibration", "discrimination_rate", "training_rate")]
