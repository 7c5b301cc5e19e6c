"""Phase-space reconstruction: choosing a delay and a dimension."""
