"""The cohort, staff and seats that `cbci demo` and `cbci replay` play to."""

import secrets
from dataclasses import dataclass
from urllib.parse import urlencode

from django.urls import reverse

from cbci_web import demo_access
from devices import registry
from participants import consent
from participants.models import Cohort, Participant, Purpose, Role, User
from sessions import lifecycle
from sessions.models import Origin, Session
from sessions.schedule import Protocol

# What the demo's sessions share, live and finished.
SEED = 1
PROTOCOL = Protocol(name="Demo", seed=SEED, interval_s=0.7, jitter_s=0.1, group_size=4)
PROVENANCE = (
    "This audience is simulated and follows a script. It shows how the gauge works, and not how "
    "accurate it is."
)


@dataclass(frozen=True)
class Seat:
    participant: Participant
    token: str


def new_seat(cohort: Cohort, name: str, basis: str) -> Seat:
    participant = Participant.objects.create(cohort=cohort, name=name)
    consent.record_basis(participant, basis, list(Purpose))
    return Seat(participant, registry.register(participant)[1])


def end_leftovers() -> None:
    """End what an earlier run in this data folder left open: its bridges are gone."""
    for session in Session.objects.filter(origin__in=[Origin.SIMULATED, Origin.ASSEMBLED]):
        if session.is_open:
            lifecycle.end(session)


def sign_in_lines(session: Session) -> list[str]:
    """Make an account for each role, and say how to use them. The second line opens the gauge."""
    password = secrets.token_urlsafe(12)
    pages = {
        Role.HOST: reverse("presenter", args=[session.pk]),
        Role.ANALYST: reverse("live-analysis", args=[session.pk]),
        Role.ADMINISTRATOR: reverse("home"),
    }
    # An administrator sees every cohort, so a data folder that has a real one gets no other.
    if User.objects.filter(is_administrator=True).exclude(email=_email(Role.ADMINISTRATOR)):
        del pages[Role.ADMINISTRATOR]
    lines = ["Each link signs you in:"]
    for role, page in pages.items():
        about = {"name": f"Demo {role}", "is_active": True}
        user, _ = User.objects.update_or_create(email=_email(role), defaults=about)
        user.set_roles([role])
        user.set_password(password)
        user.save()
        user.cohorts.add(session.cohort)
        lines.append(
            f"  {role.label:<14}{demo_access.link(user)}?{urlencode({'next': page}, safe='/')}"
        )
    return [
        *lines,
        f"Or sign in as {', '.join(map(_email, pages))}",
        f"with the password {password}",
    ]


def _email(role: Role) -> str:
    return f"demo-{role}@example.org"
