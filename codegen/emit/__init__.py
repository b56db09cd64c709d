"""Plan to source, and linking."""
