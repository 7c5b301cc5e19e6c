"""From cells to the load and the weather."""
