"""Models behind one protocol: parameters and inputs in, a trace out."""
