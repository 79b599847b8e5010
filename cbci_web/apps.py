import django_stubs_ext
from django.apps import AppConfig

django_stubs_ext.monkeypatch()  # Lets annotations such as ModelForm[Session] run.


class CbciWebConfig(AppConfig):
    name = "cbci_web"

    def ready(self) -> None:
        # Here and not in __init__.py, which `cbci bridge` imports without Django or Celery.
        from cbci_web.celery import app, ask_for_rehearsal_runner
        from sessions.signals import rehearsal_opened

        app.set_default()
        rehearsal_opened.connect(ask_for_rehearsal_runner)
