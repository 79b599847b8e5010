import json
import logging
from typing import Any

from django.core.files.storage import default_storage
from django.db import models

logger = logging.getLogger(__name__)


class Filed(models.Model):
    """A row with a large JSON document, which `sessions.calibration.filing` moves into a file."""

    unfiled = models.JSONField(default=dict)
    file = models.CharField(max_length=200, blank=True, default="")

    class Meta:
        abstract = True

    @property
    def document(self) -> dict[str, Any]:
        """It is empty if its file is lost or damaged."""
        if self.unfiled or not self.file:
            return dict(self.unfiled)
        try:
            with default_storage.open(self.file) as stored:
                return dict(json.load(stored))
        except (FileNotFoundError, TypeError, ValueError):
            logger.warning("The file of %s %s is lost or damaged.", type(self).__name__, self.pk)
            return {}

    @document.setter
    def document(self, value: dict[str, Any]) -> None:
        self.unfiled = value
