from django.urls import path

from sessions.views import guests, host, links, overview, participant, planning, rehearsal, speech

urlpatterns = [
    path("sessions/", overview.session_list, name="session-list"),
    path("sessions/new/", planning.create, name="session-create"),
    path("rehearsal/", rehearsal.begin, name="rehearse"),
    path("rehearsal/<uuid:pk>/take-part/", rehearsal.take_part, name="rehearsal-take-part"),
    path("sessions/<uuid:pk>/", host.console, name="console"),
    path("sessions/<uuid:pk>/edit/", planning.edit, name="session-edit"),
    path("sessions/<uuid:pk>/cancel/", planning.cancel, name="session-cancel"),
    path("sessions/<uuid:pk>/week/", planning.change_week, name="session-week"),
    path("sessions/<uuid:pk>/delete/", planning.delete, name="session-delete"),
    path("sessions/<uuid:pk>/meeting.ics", planning.host_calendar, name="session-calendar"),
    path(
        "sessions/<uuid:pk>/join/meeting.ics", planning.participant_calendar, name="join-calendar"
    ),
    path("series/<uuid:pk>/join/", planning.join_series, name="series-join"),
    path("sessions/<uuid:pk>/move/", host.move, name="session-move"),
    path("sessions/<uuid:pk>/marks/", host.mark, name="session-mark"),
    path("sessions/<uuid:pk>/check/", host.check, name="session-check"),
    path("sessions/<uuid:pk>/marker-source/", host.marker_source, name="marker-source"),
    path("sessions/<uuid:pk>/invite/", host.invite, name="session-invite"),
    path("sessions/<uuid:pk>/overlay-link/", host.overlay_link, name="overlay-link"),
    path("sessions/<uuid:pk>/links/", links.change, name="session-link"),
    path("speak/<slug:token>/", links.speak, name="speaker-link"),
    path("loudness/", speech.own_loudness, name="own-loudness"),
    path("loudness/<uuid:pk>.csv", speech.download, name="own-loudness-csv"),
    path("loudness/<uuid:pk>/delete/", speech.delete, name="own-loudness-delete"),
    path("sessions/<uuid:pk>/join/", participant.join, name="join"),
    path("sessions/<uuid:pk>/join/act/", participant.act, name="join-act"),
    path("sessions/<uuid:pk>/join/pairing/", participant.pairing_command, name="join-pairing"),
    path(
        "sessions/<uuid:pk>/join/rounds/<uuid:round_id>/<int:number>.jpg",
        participant.picture,
        name="round-picture",
    ),
    path("sessions/<uuid:pk>/door/", guests.set_door, name="session-door"),
    path("sessions/<uuid:pk>/guest/", guests.guest_door, name="guest-door"),
    path("join/", guests.enter_code, name="code-entry"),
    path("join/<str:code>/", guests.enter_code, name="code"),
    path("me/meetings/", participant.meetings, name="my-meetings"),
    path("bridge/", participant.bridge_help, name="bridge-help"),
]
