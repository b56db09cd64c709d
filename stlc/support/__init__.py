"""Files, encodings, extras, progress and workers. Nothing here knows of formulas."""
