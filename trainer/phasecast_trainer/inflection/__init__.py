"""What every model's inflection alerts rest on: a history's inflections, and the default detector."""
