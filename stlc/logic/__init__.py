"""The IR, its linear forms, and the reference interpreter."""
