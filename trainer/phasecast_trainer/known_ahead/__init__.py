"""What is known ahead of a forecast, read from the user: weather forecasts and holidays."""
