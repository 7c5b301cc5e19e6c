"""The commands of `phasecast-edge`."""
