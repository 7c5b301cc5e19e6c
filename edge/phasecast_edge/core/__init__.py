"""Readings to slots, forecasts and alerts, with no socket, file or clock."""
