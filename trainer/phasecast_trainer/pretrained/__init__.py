"""A network that was trained on simulated feeders alone, and forecasts any feeder from its delay vector."""
