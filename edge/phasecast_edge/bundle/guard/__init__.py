"""Vetting a graph before onnxruntime sees it: a bundle is data, and may not read files, loop or fill the memory."""
