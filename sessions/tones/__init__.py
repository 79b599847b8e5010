"""When a meeting's tones play: attention checks, and another program's markers."""
