"""Earthquakes and regions: magnitudes, intensity, crusts, travel times and stations."""
