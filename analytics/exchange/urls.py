from django.urls import path

from analytics.exchange import export_views, import_views

urlpatterns = [
    path("imports/", import_views.import_list, name="import-list"),
    path("imports/new/", import_views.upload, name="import-upload"),
    path("imports/<uuid:pk>/", import_views.detail, name="import-detail"),
    path("imports/<uuid:pk>/basis/", import_views.record_basis, name="import-basis"),
    path("imports/<uuid:pk>/reopen/", import_views.reopen, name="import-reopen"),
    path("imports/<uuid:pk>/discard/", import_views.discard, name="import-discard"),
    path("imports/<uuid:pk>/delete/", import_views.delete, name="import-delete"),
    path("sessions/<uuid:pk>/exports/", export_views.page, name="session-exports"),
    path("sessions/<uuid:pk>/exports/<slug:name>/", export_views.download, name="session-download"),
]
