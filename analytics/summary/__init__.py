"""A meeting on one page, for its host, and each participant's own few lines about it."""
