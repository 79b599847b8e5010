from django.urls import path

from analytics.studies import round_views, views

urlpatterns = [
    path("planner/", views.planner, name="planner"),
    path("planner/<uuid:pk>/", views.of_cohort, name="cohort-studies"),
    path("sessions/<uuid:pk>/studies/", views.of_session, name="session-studies"),
    path(
        "sessions/<uuid:pk>/people/<uuid:recording_id>/indicators/",
        views.indicators,
        name="person-indicators",
    ),
    path("sessions/<uuid:pk>/rounds/", round_views.page, name="session-rounds"),
    path("studies/<uuid:pk>/", views.result, name="study"),
    path("studies/<uuid:pk>/csv/", views.download, name="study-csv"),
]
