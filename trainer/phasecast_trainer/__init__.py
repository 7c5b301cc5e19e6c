"""What runs at a desk. This package is internal: the public Python interface is `phasecast`."""

import phasecast_edge  # noqa: F401  (turns onnxruntime's telemetry off before anything can import it)
