"""A meeting on one page, for its host, and each participant's own few lines about it."""

from analytics.summary.periods import timeline_end_s
from analytics.summary.tones import summarise

__all__ = ["summarise", "timeline_end_s"]
