"""From a value to the predicate and the instants that decide it."""
