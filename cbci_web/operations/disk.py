"""How much room the data folder has left."""

import shutil

from django.conf import settings
from django.http import HttpRequest

# A meeting of 50 people stores about 2 GB in an hour.
LOW_BYTES = 2 * 10**9
FULL_BYTES = 50 * 10**6


def free_bytes() -> int:
    return shutil.disk_usage(settings.DATA_FOLDER.path).free


def warning(request: HttpRequest) -> dict[str, object]:
    """A context processor, which tells administrators on every page that the disk is filling."""

    def free_if_low() -> str:
        is_told = hasattr(request, "user") and getattr(request.user, "is_administrator", False)
        return f"{free / 10**6:,.0f} MB" if is_told and (free := free_bytes()) < LOW_BYTES else ""

    return {"low_disk": free_if_low}
