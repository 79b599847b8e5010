"""The measure of attention to tones: calibration, each person's evidence, and the estimate."""
