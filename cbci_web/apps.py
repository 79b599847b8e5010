import django_stubs_ext
from django.apps import AppConfig

django_stubs_ext.monkeypatch()  # Lets annotations such as ModelForm[Session] run.


class CbciWebConfig(AppConfig):
    name = "cbci_web"

    def ready(self) -> None:
        # Here and not in __init__.py, which `cbci bridge` imports without Django or Celery.
        from cbci_web.celery import app

        app.set_default()
