"""From a call to its result: the plan, then chunks, threads and blocks."""
