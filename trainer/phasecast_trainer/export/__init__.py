"""ONNX graphs and the bundle."""
