"""From a query to its answer: the match to a map, the compiled loop, and the words."""
