"""Metrics, backtests and reports."""
