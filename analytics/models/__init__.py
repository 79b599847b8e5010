from analytics.models.live import EpochFile, Estimate
from analytics.models.research_copy import (
    ResearchCopy,
    ResearchEstimate,
    ResearchResult,
    ResearchSpeechFigure,
)
from analytics.models.speech import SpeechDecoder, SpeechFigure, SpeechScores
from analytics.models.work import ApiToken, Job, Note

__all__ = [
    "ApiToken",
    "EpochFile",
    "Estimate",
    "Job",
    "Note",
    "ResearchCopy",
    "ResearchEstimate",
    "ResearchResult",
    "ResearchSpeechFigure",
    "SpeechDecoder",
    "SpeechFigure",
    "SpeechScores",
]
