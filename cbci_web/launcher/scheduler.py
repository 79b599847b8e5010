"""Celery's beat. It only sends the names of tasks, so it does without Django and its memory."""

import logging.config

from celery import Celery
from celery.signals import setup_logging

from cbci_web import settings


@setup_logging.connect
def use_our_logging(**_: object) -> None:
    logging.config.dictConfig(settings.LOGGING)


if __name__ == "__main__":
    app = Celery("cbci", fixups=[])
    app.config_from_object(vars(settings) | {"CELERY_IMPORTS": []}, namespace="CELERY")
    app.Beat(quiet=True).run()
