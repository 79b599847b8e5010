"""The estimate, from raw EEG windows to a group's attention. docs/methods.md explains it."""

from analytics.science.group.check import check_share
from analytics.science.group.posterior import count_posterior
from analytics.science.group.track import published_share, track_share

__all__ = ["check_share", "count_posterior", "published_share", "track_share"]
