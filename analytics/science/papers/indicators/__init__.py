"""The ERP indicators of the University of Fukui’s paper (Sensors and Materials, 2023)."""
