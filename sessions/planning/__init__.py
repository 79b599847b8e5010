"""A session before it runs: its form, its time, its calendar file, and deleting it."""
