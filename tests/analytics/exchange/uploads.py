from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from analytics.exchange import tasks
from analytics.exchange.import_plan import IMPORT_PURPOSES
from analytics.models import Job
from tests.support.people import client_for


class Upload:
    """Goes through the import pages, and does a worker's part itself."""

    def __init__(self, analyst, administrator, cohort, files, speech=()):
        self.analyst, self.administrator = client_for(analyst), client_for(administrator)
        pairs = [f if isinstance(f, tuple) else (f.name, f.read_bytes()) for f in files]
        sent = [SimpleUploadedFile(*pair) for pair in pairs]
        data = {"title": "Pilot", "cohort": cohort.pk, "recordings": sent}
        data["speech"] = [SimpleUploadedFile(file.name, file.read_bytes()) for file in speech]
        self.response = self.analyst.post(reverse("import-upload"), data)
        if self.response.status_code == 302:
            self.url = self.response.url
            self.pk = self.url.split("/")[-2]
            tasks.read_upload(self.pk)

    @property
    def job(self):
        return Job.objects.get(pk=self.pk)

    def page(self):
        return self.analyst.get(self.url)

    def answer(self, target=(), standard=(), **others):
        form = self.page().context["form"]
        data = {field.name: field.value() for field in form if field.value()}
        for code, _, field in form.code_rows:
            data[field.name] = "target" if code in target else "standard" * (code in standard)
        response = self.analyst.post(self.url, data | others)
        if self.page().context["step"] == "reading":
            tasks.read_upload(self.pk)
        return response

    def record_consent_basis(self, purposes=IMPORT_PURPOSES, **others):
        seen = self.administrator.get(self.url).context["form"]["seen"].value()
        data = {"basis": "Form B", "purposes": purposes, "seen": seen, **others}
        return self.administrator.post(reverse("import-basis", args=[self.pk]), data)

    def finish(self, target=(), standard=(), purposes=IMPORT_PURPOSES, **answers):
        self.answer(target, standard, **answers)
        self.record_consent_basis(purposes)
        tasks.import_upload(self.pk)
        assert self.job.state == "done", self.job.message
        return self.job.session
