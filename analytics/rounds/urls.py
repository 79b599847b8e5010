from django.urls import path

from analytics.rounds import views
from analytics.rounds.forms import ChoiceForm, DecisionForm

urlpatterns = [
    path("sessions/<uuid:pk>/rounds/choice/", views.new, {"form_class": ChoiceForm}, "new-choice"),
    path(
        "sessions/<uuid:pk>/rounds/decision/",
        views.new,
        {"form_class": DecisionForm},
        "new-decision",
    ),
    path("sessions/<uuid:pk>/rounds/move/", views.move, name="round-move"),
]
