from django.urls import path

from analytics.api import events, review, v1, views  # noqa: F401 (three of them add the operations)
from analytics.api.core import api

urlpatterns = [
    path("api/v1/", api.urls),
    path("api-tokens/", views.token_list, name="api-tokens"),
    path("api-tokens/<uuid:pk>/revoke/", views.revoke, name="api-token-revoke"),
    path("staff/tokens/<uuid:pk>/revoke/", views.revoke_for_staff, name="staff-token-revoke"),
]
