"""Finding the tightest values of a formula's parameters that some traces satisfy."""
