from django.apps import AppConfig
from django.db.models.signals import post_migrate


class ParticipantsConfig(AppConfig):
    name = "participants"

    def ready(self) -> None:
        from participants import own_download, triggers  # noqa: F401

        post_migrate.connect(triggers.install, sender=self)
