"""The bundle: its graph, its spec, and the check that they match the trained model."""
