"""What was said in a session: its captions, and their place in its time."""
