"""What every measure shares: the pending events, their epochs, and the stored calibrations."""
