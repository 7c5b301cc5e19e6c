"""The gateway learning from its own finished forecasts. It knows no forecasting method: the graph offers features."""
