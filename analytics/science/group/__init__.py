"""The group estimate: from everyone's evidence to the share of people who attend."""
