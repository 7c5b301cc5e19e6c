"""Weather forecasts from outside: their names, units and JSON, as issues for the core."""
