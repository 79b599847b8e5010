"""EEG's way from a bridge's socket, through Redis, to storage."""
