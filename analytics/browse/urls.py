from django.urls import path

from analytics.browse.views import (
    comparisons,
    notes,
    people,
    reanalyses,
    review,
    speech,
    timeline,
    two_groups,
)

urlpatterns = [
    path("sessions/compare/", comparisons.sessions, name="session-comparison"),
    path("sessions/<uuid:pk>/agenda/", comparisons.agenda, name="agenda-comparison"),
    path("sessions/<uuid:pk>/timeline/", timeline.page, name="session-timeline"),
    path("sessions/<uuid:pk>/selection/", timeline.selected, name="session-selection"),
    path("sessions/<uuid:pk>/level/", speech.level, name="session-level"),
    path("sessions/<uuid:pk>/notes/", notes.add, name="note-add"),
    path("notes/<uuid:pk>/delete/", notes.delete, name="note-delete"),
    path("notes/<uuid:pk>/report/", notes.choose, name="note-choose"),
    path("sessions/<uuid:pk>/review/", review.edit, name="session-review"),
    path("sessions/<uuid:pk>/recording/", review.place_recording, name="session-recording"),
    path("sessions/<uuid:pk>/conclusion/", review.conclude, name="session-conclusion"),
    path("sessions/<uuid:pk>/transcribe/", review.transcribe, name="session-transcribe"),
    path("sessions/two-groups/", two_groups.compare, name="two-groups"),
    path("sessions/two-groups/plan/", two_groups.plan, name="group-sizes"),
    path("sessions/<uuid:pk>/people/", people.listing, name="session-people"),
    path("sessions/<uuid:pk>/people/<uuid:recording_id>/", people.page, name="session-person"),
    path("sessions/<uuid:pk>/people/<uuid:recording_id>/raw/", people.raw, name="person-raw"),
    path("sessions/<uuid:pk>/reanalyses/", reanalyses.listing, name="session-reanalyses"),
    path("sessions/reanalyses/<uuid:pk>/", reanalyses.page, name="reanalysis"),
    path("sessions/reanalyses/<uuid:pk>/csv/", reanalyses.download, name="reanalysis-csv"),
]
