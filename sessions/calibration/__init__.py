"""A participant's steps to a model, and what earlier meetings let them skip."""
