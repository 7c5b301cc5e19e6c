"""What runs at a desk. Nothing in this package is a public Python interface."""

import phasecast_edge  # noqa: F401  (turns onnxruntime's telemetry off before anything can import it)
