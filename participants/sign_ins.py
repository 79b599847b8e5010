"""Django's sessions in the database, which here are called sign-ins. Every request reads one."""

from datetime import datetime
from typing import Any

from django.contrib.sessions.backends import db
from django.contrib.sessions.models import Session
from django.db.models import QuerySet
from django.utils import timezone

from participants.prepared import first, prepared


# The stored data is signed with the name of this class, so it must stay the same as Django's.
class SessionStore(db.SessionStore):
    def load(self) -> dict[str, Any]:
        stored = first(_stored(self.session_key or ""))
        if stored is None or stored[1] <= timezone.now():
            self._session_key = None
            return {}
        return self.decode(stored[0])


@prepared
def _stored(key: str) -> QuerySet[Session, tuple[str, datetime]]:
    return Session.objects.filter(session_key=key).values_list("session_data", "expire_date")
