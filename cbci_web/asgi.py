"""The ASGI application: `uvicorn cbci_web.asgi:application`."""

import os

import django
from channels.routing import ProtocolTypeRouter

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "cbci_web.settings")
django.setup(set_prefix=False)

# These import models, so Django comes first.
from cbci_web.pages import pages  # noqa: E402
from cbci_web.routing import sockets  # noqa: E402
from cbci_web.static_cache import StaticCache  # noqa: E402
from cbci_web.upload_limit import UploadLimit  # noqa: E402

application = ProtocolTypeRouter({"http": StaticCache(UploadLimit(pages)), "websocket": sockets})
