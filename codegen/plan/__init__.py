"""IR to plan: the algebra, and a file for each step."""
