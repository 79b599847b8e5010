"""A participant's part in a session: joining, calibrating and listening."""
