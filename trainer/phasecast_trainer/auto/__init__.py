"""The parts of the default model, `auto`: wide inputs, four candidates, their blend, its intervals and its alerts."""
