"""The `phasecast` commands, one to a file."""
