"""Cecotti and Rivet (2014): combining people’s scores, and choosing electrodes."""
