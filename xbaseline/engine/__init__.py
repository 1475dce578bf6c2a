"""Runs any method or step on a labelled array. It knows none of them by name."""
