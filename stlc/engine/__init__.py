"""From a formula to its values: the pipeline, the cache, the choice of back end, the evaluator."""
