"""Seeded, simulated feeders: all that the pre-trained network has ever seen."""
