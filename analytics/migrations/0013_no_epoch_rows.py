from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("analytics", "0012_epochs_into_files")]
    operations = [migrations.DeleteModel(name="Epoch")]
