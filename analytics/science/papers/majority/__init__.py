"""Fujita and Touyama's (2017) rules for whether most of a group attends."""
