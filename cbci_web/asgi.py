"""The ASGI application: `uvicorn cbci_web.asgi:application`."""

import os

from channels.routing import ProtocolTypeRouter
from django.core.asgi import get_asgi_application

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "cbci_web.settings")
pages = get_asgi_application()

# These import models, so Django comes first.
from cbci_web.routing import sockets  # noqa: E402
from cbci_web.static_memory import StaticMemory  # noqa: E402
from cbci_web.upload_limit import UploadLimit  # noqa: E402

application = ProtocolTypeRouter({"http": StaticMemory(UploadLimit(pages)), "websocket": sockets})
