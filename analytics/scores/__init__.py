"""What every kind of figure is made from: stored epochs and calibrations, and shards’ news."""
