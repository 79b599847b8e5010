from django.urls import path

from analytics.rounds import audience_views, views
from analytics.rounds.forms import ChoiceForm, DecisionForm, QuestionForm

_OF_PARTICIPANTS = "sessions/<uuid:pk>/join/rounds/<uuid:round_id>"

urlpatterns = [
    path(
        "sessions/<uuid:pk>/rounds/question/",
        views.new,
        {"form_class": QuestionForm},
        "new-question",
    ),
    path("sessions/<uuid:pk>/rounds/choice/", views.new, {"form_class": ChoiceForm}, "new-choice"),
    path(
        "sessions/<uuid:pk>/rounds/decision/",
        views.new,
        {"form_class": DecisionForm},
        "new-decision",
    ),
    path("sessions/<uuid:pk>/rounds/prepared/", views.ask_prepared, name="prepared-question"),
    path("sessions/<uuid:pk>/rounds/move/", views.move, name="round-move"),
    path(f"{_OF_PARTICIPANTS}/tap/", audience_views.tap, name="round-tap"),
    path(f"{_OF_PARTICIPANTS}/result/", audience_views.result, name="round-result"),
]
