from analytics.models.live import EpochFile, Estimate
from analytics.models.outgoing import Framing, Webhook, WebhookMessage
from analytics.models.research_copy import (
    ResearchCopy,
    ResearchEstimate,
    ResearchResult,
    ResearchSpeechFigure,
)
from analytics.models.review import Captions, Review
from analytics.models.speech import SpeechDecoder, SpeechFigure, SpeechScores
from analytics.models.work import ApiToken, Job, Note

__all__ = [
    "ApiToken",
    "Captions",
    "EpochFile",
    "Estimate",
    "Framing",
    "Job",
    "Note",
    "ResearchCopy",
    "ResearchEstimate",
    "ResearchResult",
    "ResearchSpeechFigure",
    "Review",
    "SpeechDecoder",
    "SpeechFigure",
    "SpeechScores",
    "Webhook",
    "WebhookMessage",
]
