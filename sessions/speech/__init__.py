"""The loudness of what is said in a speech session: from the host's page to storage."""
