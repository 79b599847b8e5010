from django.urls import path

from devices import views
from devices.protocol import PAIRING_PATH

urlpatterns = [
    path("devices/", views.index, name="device-list"),
    path("devices/<uuid:device_id>/revoke/", views.revoke, name="device-revoke"),
    path("me/devices/", views.mine, name="my-devices"),
    path("me/devices/browser/", views.register_browser, name="my-browser"),
    path("me/headset/", views.check_headset, name="headset-check"),
    path("me/devices/<uuid:device_id>/revoke/", views.revoke_mine, name="my-device-revoke"),
    path(PAIRING_PATH.lstrip("/"), views.pair, name="pair"),
    path("bridge/package/", views.package, name="bridge-package"),
    path("bridge/package/<str:file_name>", views.wheel, name="bridge-wheel"),
]
