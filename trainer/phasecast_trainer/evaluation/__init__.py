"""A history replayed through the gateway's core, and the scores of forecasts and alerts."""
