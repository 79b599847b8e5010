"""The estimate, from raw EEG windows to a group's attention. docs/methods.md explains it."""

from analytics.science.group.posterior import count_posterior

__all__ = ["count_posterior"]
