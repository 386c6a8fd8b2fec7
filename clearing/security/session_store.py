"""Django's sessions in the database, with the query that every request makes prepared."""

from django.contrib.sessions.backends import db
from django.contrib.sessions.models import Session
from django.db.models import QuerySet

from companies.db.prepared import now, prepared


class SessionStore(db.SessionStore):
    """The name is part of the sessions' signature: under another, everybody would be signed out."""

    def _get_session_from_db(self) -> Session | None:
        for session in _unexpired(self.session_key):
            return session
        self._session_key = None
        return None


@prepared
def _unexpired(key: str | None) -> QuerySet[Session]:
    return Session.objects.filter(session_key=key, expire_date__gt=now())
