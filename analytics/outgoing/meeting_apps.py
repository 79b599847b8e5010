"""What Teams and Meet need in order to install the gauge."""

import json
from importlib.metadata import version
from io import BytesIO
from typing import Any
from urllib.parse import urlsplit
from uuid import NAMESPACE_URL, uuid5
from zipfile import ZipFile

from django.conf import settings
from django.templatetags.static import static

from participants import links

NAME = "CBCI gauge"
_ACCENT = "#0d7a72"
_TEAMS_SCHEMA = "1.19"


def teams_package() -> bytes:
    """Return an ordinary zip file. A streamed one needs extensions that Teams may not read."""
    site = settings.PUBLIC_URL
    tab = {
        "configurationUrl": links.address("meeting-app", "teams"),
        "canUpdateConfiguration": True,
        "scopes": ["groupChat"],
        "context": ["meetingChatTab", "meetingSidePanel", "meetingStage"],
    }
    manifest = {
        "$schema": f"https://developer.microsoft.com/json-schemas/teams/v{_TEAMS_SCHEMA}/MicrosoftTeams.schema.json",
        "manifestVersion": _TEAMS_SCHEMA,
        "version": version("cbci-web"),
        # Teams takes a package with the same id as an update.
        "id": str(uuid5(NAMESPACE_URL, site)),
        "developer": {
            "name": "CBCI Web",
            **dict.fromkeys(("websiteUrl", "privacyUrl", "termsOfUseUrl"), site),
        },
        "name": {"short": NAME, "full": "The group gauge of CBCI Web"},
        "description": {
            "short": "Shows how much of the audience is paying attention.",
            "full": "Shows the group gauge of a CBCI Web session, and nothing about one person.",
        },
        "icons": {"color": "color.png", "outline": "outline.png"},
        "accentColor": _ACCENT,
        "configurableTabs": [tab],
        "validDomains": [urlsplit(site).netloc],
        "authorization": {
            "permissions": {
                "resourceSpecific": [{"name": "MeetingStage.Write.Chat", "type": "Delegated"}]
            }
        },
    }
    with ZipFile(written := BytesIO(), "w") as package:
        package.writestr("manifest.json", json.dumps(manifest, indent=2))
        package.writestr("color.png", _icon(192, _ACCENT))
        package.writestr("outline.png", _icon(32, "#ffffff00"))
    return written.getvalue()


def meet_manifest() -> dict[str, Any]:
    site = settings.PUBLIC_URL
    logo = {"logoUrl": site + static("icon.svg")}
    web = {"sidePanelUrl": links.address("meeting-app", "meet"), "addOnOrigins": [site], **logo}
    return {"addOns": {"common": {"name": NAME, **logo}, "meet": {"web": web}}}


def _icon(side: int, background: str) -> bytes:
    """A white dial with its needle."""
    from PIL import Image, ImageDraw

    image, written = Image.new("RGBA", (side, side), background), BytesIO()
    draw, width = ImageDraw.Draw(image), side // 11
    draw.arc([side * part for part in (0.17, 0.3, 0.83, 0.96)], 180, 360, "white", width)
    draw.line([side * part for part in (0.5, 0.65, 0.63, 0.45)], "white", width)
    image.save(written, "PNG")
    return written.getvalue()
