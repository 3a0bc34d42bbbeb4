"""One reader a format. Each is a `TraceFile`, and `detection.py` lists them."""
