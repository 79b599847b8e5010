"""What the processes tell each other through Redis, and what every socket shares."""
