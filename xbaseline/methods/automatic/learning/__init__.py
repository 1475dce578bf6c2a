"""From a sample of a set to a model. `steps` has the whole of it, in order."""
