"""Models behind one protocol: parameters in, a trace out."""
