"""Forecasting models, one to a file."""
