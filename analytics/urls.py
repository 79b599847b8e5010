from django.urls import include, path

from analytics.views import baseline, events, gauges, integrations, jobs, summaries

urlpatterns = [
    path("sessions/<uuid:pk>/present/", gauges.presenter, name="presenter"),
    path("sessions/<uuid:pk>/compact/", gauges.compact, name="compact-gauge"),
    path("sessions/<uuid:pk>/live/", gauges.live, name="live-analysis"),
    path("sessions/<uuid:pk>/summary/", summaries.summary, name="summary"),
    path("sessions/<uuid:pk>/baseline/", baseline.choose, name="session-baseline"),
    path("sessions/<uuid:pk>/report.html", summaries.report, name="host-report"),
    path("sessions/<uuid:pk>/figures.csv", summaries.figures, name="host-figures"),
    path("sessions/<uuid:pk>/join/summary/", summaries.own, name="own-summary"),
    path("events/<uuid:pk>/live/", events.live, name="event-live"),
    path("events/<uuid:pk>/results/", events.results, name="event-results"),
    path("events/<uuid:pk>/talks.csv", events.table, name="event-table"),
    path("events/<uuid:pk>/report.html", events.report, name="event-report"),
    path("series/<uuid:pk>/", summaries.series, name="series"),
    path("overlay/<slug:token>/", gauges.overlay, name="overlay"),
    path("overlay/in/<slug:app>/", gauges.meeting_app, name="meeting-app"),
    path("figures/<slug:token>.csv", summaries.linked_figures, name="csv-link"),
    path("integrations/", integrations.page, name="integrations"),
    path("integrations/teams.zip", integrations.teams_package, name="teams-package"),
    path("cohorts/<uuid:pk>/webhook/remove/", integrations.remove_webhook, name="webhook-remove"),
    path("jobs/<uuid:pk>/progress/", jobs.progress, name="job-progress"),
    path("", include("analytics.browse.urls")),
    path("", include("analytics.exchange.urls")),
    path("", include("analytics.rounds.urls")),
    path("", include("analytics.studies.urls")),
    path("", include("analytics.api.urls")),
]
