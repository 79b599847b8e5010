from django.urls import path

from analytics.browse.views import comparisons, people, reanalyses, speech, timeline

urlpatterns = [
    path("sessions/compare/", comparisons.sessions, name="session-comparison"),
    path("sessions/<uuid:pk>/agenda/", comparisons.agenda, name="agenda-comparison"),
    path("sessions/<uuid:pk>/timeline/", timeline.page, name="session-timeline"),
    path("sessions/<uuid:pk>/selection/", timeline.selected, name="session-selection"),
    path("sessions/<uuid:pk>/level/", speech.level, name="session-level"),
    path("sessions/<uuid:pk>/notes/", timeline.add_note, name="note-add"),
    path("notes/<uuid:pk>/delete/", timeline.delete_note, name="note-delete"),
    path("sessions/<uuid:pk>/people/", people.listing, name="session-people"),
    path("sessions/<uuid:pk>/people/<uuid:recording_id>/", people.page, name="session-person"),
    path("sessions/<uuid:pk>/people/<uuid:recording_id>/raw/", people.raw, name="person-raw"),
    path("sessions/<uuid:pk>/reanalyses/", reanalyses.listing, name="session-reanalyses"),
    path("sessions/reanalyses/<uuid:pk>/", reanalyses.page, name="reanalysis"),
    path("sessions/reanalyses/<uuid:pk>/csv/", reanalyses.download, name="reanalysis-csv"),
]
