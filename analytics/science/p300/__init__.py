"""The P300 detector: from one person's raw EEG to their evidence of attending."""
