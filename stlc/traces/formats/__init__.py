"""A file for each format. Each gives a `Table`, or a `Log` of several."""
