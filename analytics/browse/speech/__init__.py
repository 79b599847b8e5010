"""What an analyst sees of a session that followed the speaker, and its reanalysis."""
