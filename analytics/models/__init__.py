from analytics.models.live import Epoch, Estimate
from analytics.models.speech import SpeechDecoder, SpeechFigure, SpeechScores
from analytics.models.work import ApiToken, Job, Note

__all__ = [
    "ApiToken",
    "Epoch",
    "Estimate",
    "Job",
    "Note",
    "SpeechDecoder",
    "SpeechFigure",
    "SpeechScores",
]
