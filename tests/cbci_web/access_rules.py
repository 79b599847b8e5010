"""Who may open each route. `test_access.py` walks this table, and fails on a route not in it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

ADMINISTRATOR = {"administrator"}
HOST = {"host"}
ANALYST = {"analyst"}
OWNER = {"participant"}  # whose device, consent and attendance the routes are given
COHORT = OWNER | {"peer"}  # the peer is in the same cohort, and has joined no session
GUEST = {"guest"}  # of the same cohort, who came to another of its meetings
ANY_HOST = HOST | {"outside host"}
ANY_ANALYST = ANALYST | {"outside analyst"}
ANY_STAFF = ADMINISTRATOR | ANY_HOST | ANY_ANALYST
ANY_PARTICIPANT = COHORT | GUEST | {"outside participant"}
SPEAKER = {"speaker"}  # who has opened the links of `session` and `speech_session`
EVERYONE = ANY_STAFF | ANY_PARTICIPANT | SPEAKER | {"anonymous"}
NOBODY = set()


@dataclass(frozen=True)
class Rule:
    """`args` names the route's arguments among those that the `world` fixture makes.

    `data` is what a POST needs to be understood. `methods` is for routes that share an address.
    """

    who: set[str]
    args: str = ""
    data: Mapping[str, str] = field(default_factory=dict)
    methods: str = "get post"


PAGES = {
    "home": Rule(EVERYONE),
    "healthz": Rule(EVERYONE),
    "metrics": Rule(NOBODY),  # no sign-in stands in for its token
    "status": Rule(ADMINISTRATOR),
    "restore-confirm": Rule(ADMINISTRATOR),
    # Getting in. A token in the address is the credential, whoever brings it.
    "first-run": Rule(NOBODY, "first_run_token"),  # spent, as there is an administrator
    "sign-in": Rule(EVERYONE),
    "sign-out": Rule(EVERYONE),
    "password-reset": Rule(EVERYONE),
    "password-set": Rule(EVERYONE, "invited password_token"),
    "password-change": Rule(ANY_STAFF),
    "link-request": Rule(EVERYONE),
    "personal-link": Rule(EVERYONE, "link_token"),
    "pair": Rule(EVERYONE),
    "bridge-package": Rule(EVERYONE),
    "bridge-wheel": Rule(EVERYONE, "wheel_name"),
    "demo-sign-in": Rule(EVERYONE, "invited demo_token"),
    "code-entry": Rule(EVERYONE),
    "code": Rule(EVERYONE, "code_token"),
    "guest-door": Rule(EVERYONE, "session_for_guests"),
    # Administrators
    "staff-list": Rule(ADMINISTRATOR),
    "staff-invite": Rule(ADMINISTRATOR),
    "staff-edit": Rule(ADMINISTRATOR, "invited"),
    "staff-link": Rule(ADMINISTRATOR, "invited"),
    "staff-sign-out": Rule(ADMINISTRATOR, "invited"),
    "staff-token-revoke": Rule(ADMINISTRATOR, "hosts_api_key"),
    "cohort-list": Rule(ADMINISTRATOR),
    "cohort-new": Rule(ADMINISTRATOR),
    "cohort-detail": Rule(ADMINISTRATOR, "cohort"),
    "cohort-settings": Rule(ADMINISTRATOR, "cohort"),
    "cohort-conditions": Rule(ADMINISTRATOR, "cohort"),
    "cohort-archive": Rule(ADMINISTRATOR, "cohort"),
    "cohort-restore": Rule(ADMINISTRATOR, "cohort"),
    "cohort-links": Rule(ADMINISTRATOR, "cohort"),
    "roster-preview": Rule(ADMINISTRATOR, "cohort"),
    "roster-confirm": Rule(ADMINISTRATOR, "cohort"),
    "consent-form-list": Rule(ADMINISTRATOR, "cohort"),
    "consent-form-revise": Rule(ADMINISTRATOR, "cohort"),
    "participant-search": Rule(ADMINISTRATOR),
    "participant-withdraw": Rule(ADMINISTRATOR, "participant"),
    "participant-add": Rule(ADMINISTRATOR, "cohort"),
    "participant-detail": Rule(ADMINISTRATOR, "participant"),
    "participant-edit": Rule(ADMINISTRATOR, "participant"),
    "participant-link": Rule(ADMINISTRATOR, "participant"),
    "participant-link-revoke": Rule(ADMINISTRATOR, "participant"),
    "participant-archive": Rule(ADMINISTRATOR, "participant"),
    "participant-restore": Rule(ADMINISTRATOR, "participant"),
    "participant-erase": Rule(ADMINISTRATOR, "participant", {"confirm": "on"}),
    "device-list": Rule(ADMINISTRATOR),
    "device-revoke": Rule(ADMINISTRATOR, "device"),
    "integrations": Rule(ADMINISTRATOR),
    "teams-package": Rule(ADMINISTRATOR),
    "webhook-remove": Rule(ADMINISTRATOR, "cohort"),
    "audit-log": Rule(ADMINISTRATOR),
    "erasure-receipt": Rule(ADMINISTRATOR, "receipt"),
    "audit-export": Rule(ADMINISTRATOR),
    # Participants
    "my-home": Rule(ANY_PARTICIPANT),
    "my-consent": Rule(ANY_PARTICIPANT),
    "my-consent-copy": Rule(OWNER, "consent"),
    "my-withdraw": Rule(ANY_PARTICIPANT),
    "my-link": Rule(GUEST),
    "my-data": Rule(ANY_PARTICIPANT),
    "my-data-file": Rule(ANY_PARTICIPANT),
    "my-erase": Rule(ANY_PARTICIPANT, data={"confirm": "on"}),
    "my-devices": Rule(ANY_PARTICIPANT),
    "my-device-revoke": Rule(OWNER, "device"),
    "my-browser": Rule(ANY_PARTICIPANT),
    "headset-check": Rule(ANY_PARTICIPANT),
    "my-meetings": Rule(ANY_PARTICIPANT),
    "my-sign-out": Rule(EVERYONE),
    "erased": Rule(EVERYONE),
    "bridge-help": Rule(ANY_PARTICIPANT),
    "join": Rule(COHORT, "session"),
    "join-calendar": Rule(COHORT, "scheduled"),
    "series-join": Rule(COHORT, "series"),
    "join-act": Rule(OWNER, "session", {"action": "pause"}),
    "join-pairing": Rule(OWNER, "session"),
    # Hosts and analysts
    "session-list": Rule(ANY_HOST | ANY_ANALYST),
    "session-create": Rule(ANY_HOST),
    "rehearse": Rule(ANY_HOST),
    "rehearsal-take-part": Rule(HOST, "rehearsal"),
    "console": Rule(SPEAKER | HOST, "session", methods="get"),
    "session-edit": Rule(HOST, "session"),
    "session-cancel": Rule(HOST, "session"),
    "session-week": Rule(HOST, "session"),
    "session-delete": Rule(HOST, "session"),
    "session-calendar": Rule(HOST, "scheduled"),
    "session-move": Rule(SPEAKER | HOST, "session", {"move": "start"}),
    "marker-source": Rule(HOST, "session"),
    "session-door": Rule(HOST, "session", {"door": "close"}),
    "session-mark": Rule(SPEAKER | HOST, "session"),
    "session-check": Rule(SPEAKER | HOST, "session"),
    "session-invite": Rule(HOST, "session"),
    "overlay-link": Rule(HOST, "session"),
    "session-baseline": Rule(SPEAKER | HOST, "speech_session"),
    "own-loudness": Rule(ANY_STAFF),
    "own-loudness-csv": Rule(HOST, "speech_session"),
    "own-loudness-delete": Rule(HOST, "speech_session"),
    "presenter": Rule(SPEAKER | HOST | ANALYST, "session"),
    "compact-gauge": Rule(SPEAKER | HOST | ANALYST, "session"),
    "summary": Rule(SPEAKER | HOST | ANALYST, "session"),
    "host-report": Rule(SPEAKER | HOST | ANALYST, "session", methods="get"),
    "host-figures": Rule(SPEAKER | HOST, "session", methods="get"),
    "series": Rule(HOST | ANALYST, "series"),
    "own-summary": Rule(OWNER, "session"),
    "live-analysis": Rule(ANALYST, "session"),
    "job-progress": Rule(ANALYST, "job"),
    "overlay": Rule(EVERYONE, "overlay_token"),
    "meeting-app": Rule(EVERYONE, "app"),
    "speaker-link": Rule(EVERYONE, "speaker_token"),
    "csv-link": Rule(EVERYONE, "csv_token"),
    "session-link": Rule(HOST, "session", {"kind": "csv"}),
    "api-tokens": Rule(ANY_HOST | ANY_ANALYST),
    "api-token-revoke": Rule(HOST, "hosts_api_key"),
    "api:openapi-json": Rule(EVERYONE),
    "api:api-root": Rule(NOBODY),
    # Events
    "event-create": Rule(ANY_HOST),
    "event": Rule(HOST | ANALYST, "event"),
    "event-edit": Rule(HOST, "event"),
    "event-delete": Rule(HOST, "event"),
    "event-add-talk": Rule(HOST, "event"),
    "event-import": Rule(HOST, "event"),
    "event-speakers": Rule(HOST, "event"),
    "event-live": Rule(HOST | ANALYST, "event"),
    "event-results": Rule(HOST | ANALYST, "event"),
    "event-table": Rule(HOST, "event"),
    "event-report": Rule(HOST, "event"),
    "programme": Rule(COHORT, "event"),
    # Stored sessions
    "session-comparison": Rule(ANY_ANALYST),
    "agenda-comparison": Rule(ANALYST, "session"),
    "session-timeline": Rule(HOST | ANALYST, "session"),
    "session-selection": Rule(ANALYST, "session"),
    "session-level": Rule(HOST | ANALYST, "session"),
    "note-add": Rule(HOST | ANALYST, "session", {"text": "A note"}),
    "note-delete": Rule(HOST, "hosts_note"),
    "note-choose": Rule(ANALYST, "note"),
    "session-review": Rule(HOST | ANALYST, "session", {"action": "delete-captions"}),
    "session-recording": Rule(HOST | ANALYST, "session"),
    "session-conclusion": Rule(HOST | ANALYST, "session"),
    "session-transcribe": Rule(HOST | ANALYST, "session"),
    "two-groups": Rule(ANY_ANALYST),
    "group-sizes": Rule(ANY_HOST | ANY_ANALYST),
    "session-people": Rule(ANALYST, "session"),
    "session-person": Rule(ANALYST, "session recording"),
    "person-raw": Rule(ANALYST, "session recording"),
    "session-reanalyses": Rule(ANALYST, "session"),
    "reanalysis": Rule(ANALYST, "reanalysis"),
    "reanalysis-csv": Rule(ANALYST, "reanalysis"),
    # Import and export
    "import-list": Rule(ADMINISTRATOR | ANY_ANALYST),
    "import-upload": Rule(ADMINISTRATOR | ANY_ANALYST),
    "import-detail": Rule(ADMINISTRATOR | ANALYST, "upload"),
    "import-basis": Rule(ADMINISTRATOR, "upload"),
    "import-delete": Rule(ADMINISTRATOR, "upload"),
    "import-reopen": Rule(ADMINISTRATOR | ANALYST, "upload"),
    "import-discard": Rule(ADMINISTRATOR | ANALYST, "upload"),
    "session-exports": Rule(ANALYST, "session"),
    "session-download": Rule(ANALYST, "session export_name"),
    # Studies
    "planner": Rule(ANY_ANALYST),
    "cohort-studies": Rule(ANALYST, "cohort"),
    "session-studies": Rule(ANALYST, "session"),
    "person-indicators": Rule(ANALYST, "session recording"),
    "study": Rule(ANALYST, "study"),
    "study-csv": Rule(ANALYST, "study"),
    # Rounds
    "session-rounds": Rule(ANALYST, "session"),
    "new-question": Rule(SPEAKER | HOST, "session"),
    "new-choice": Rule(SPEAKER | HOST, "session"),
    "new-decision": Rule(SPEAKER | HOST, "session"),
    "round-move": Rule(SPEAKER | HOST, "session", {"move": "cancel"}),
    "prepared-question": Rule(SPEAKER | HOST, "session", {"question": "1"}),
    "round-tap": Rule(OWNER, "session round", methods="get"),
    "round-result": Rule(OWNER, "session round"),
    "round-picture": Rule(OWNER, "session round picture"),
}

# Staff bring an API token of their own to these.
API = {
    "api:list_cohorts": Rule(ANY_HOST | ANY_ANALYST),
    "api:list_sessions": Rule(ANY_HOST | ANY_ANALYST, methods="get"),
    "api:create_session": Rule(ANY_HOST, methods="post"),
    "api:get_session": Rule(HOST | ANALYST, "session"),
    "api:edit_session": Rule(HOST, "session", {"title": "New"}, methods="patch"),
    "api:cancel_session": Rule(HOST, "scheduled"),
    "api:make_link": Rule(HOST, "session link_kind", methods="post"),
    "api:revoke_link": Rule(HOST, "session link_kind", methods="delete"),
    "api:get_summary": Rule(HOST | ANALYST, "session"),
    "api:get_report": Rule(HOST, "session"),
    "api:open_session": Rule(HOST, "scheduled"),
    "api:start_session": Rule(HOST, "session"),
    "api:pause_session": Rule(HOST, "session"),
    "api:end_session": Rule(HOST, "session"),
    "api:list_marker_sources": Rule(HOST | ANALYST, "session", methods="get"),
    "api:choose_marker_source": Rule(HOST, "session", {"source": "1"}, methods="post"),
    "api:list_markers": Rule(HOST | ANALYST, "session", methods="get"),
    "api:add_marker": Rule(HOST, "session", {"label": "Now"}, methods="post"),
    "api:edit_segment": Rule(HOST | ANALYST, "session mark", {"label": "Now"}, methods="patch"),
    "api:delete_marker": Rule(HOST | ANALYST, "session mark", methods="delete"),
    "api:get_captions": Rule(HOST | ANALYST, "session", methods="get"),
    "api:put_captions": Rule(HOST | ANALYST, "session", methods="put"),
    "api:delete_captions": Rule(HOST | ANALYST, "session", methods="delete"),
    "api:begin_check": Rule(HOST, "session"),
    "api:list_estimates": Rule(HOST | ANALYST, "session"),
    "api:list_levels": Rule(HOST | ANALYST, "speech_session"),
    "api:mark_baseline": Rule(HOST, "speech_session"),
    "api:list_events": Rule(ANY_HOST | ANY_ANALYST, methods="get"),
    "api:create_event": Rule(ANY_HOST, methods="post"),
    "api:get_event": Rule(HOST | ANALYST, "event"),
    "api:add_talk": Rule(HOST, "event", {"title": "New", "starts_at": "2100-01-01T09:00Z"}),
    "api:list_results": Rule(HOST | ANALYST, "event"),
}
PAGES |= API

# Routes that no cookie plays a part in, and so need no CSRF token.
WITHOUT_CSRF = {"pair", *API}

SOCKETS = {
    "bridge-socket": Rule(NOBODY),  # no sign-in stands in for a device's token
    "listener-socket": Rule(OWNER, "session"),
    "headset-socket": Rule(OWNER, "session"),
    "audience-socket": Rule(OWNER, "session"),
    "loudness-socket": Rule(SPEAKER | HOST, "speech_session"),
    "gauge-socket": Rule(SPEAKER | HOST | ANALYST, "session"),
    "presenter-socket": Rule(SPEAKER | HOST | ANALYST, "session"),
    "analyst-socket": Rule(ANALYST, "session"),
    "rounds-socket": Rule(SPEAKER | HOST | ANALYST, "session"),
    "overlay-socket": Rule(EVERYONE, "overlay_token"),
}
