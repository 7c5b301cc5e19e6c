"""The artefact that the trainer hands to the gateway: its spec, its inputs and its ONNX model."""
