"""Monitoring as the samples come, on the same steps that evaluate a whole trace."""
