"""What runs on the gateway. Nothing in this package is a public Python interface."""

import os

# onnxruntime reports to its vendor unless this is set before it is imported. The trainer imports this package first.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"
