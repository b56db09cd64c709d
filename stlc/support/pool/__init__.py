"""The pool of workers that all the tools share."""
