"""Code that runs inside generated modules. Each takes a copy of the definitions that it uses."""
