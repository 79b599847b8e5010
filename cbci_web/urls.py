from django.urls import include, path

from cbci_web import demo_access, views
from cbci_web.operations import views as operations

urlpatterns = [
    path("", views.home, name="home"),
    path("healthz", operations.healthz, name="healthz"),
    path("metrics", operations.metrics, name="metrics"),
    path("status/", operations.status, name="status"),
    path("restore/", operations.confirm_restore, name="restore-confirm"),
    path("demo/<uuid:pk>/<slug:token>/", demo_access.sign_in, name="demo-sign-in"),
    path("", include("participants.urls")),
    path("", include("devices.urls")),
    path("", include("sessions.urls")),
    path("", include("analytics.urls")),
]
