"""A Whittaker smoother whose weights and stiffness at each point come from a small trained network.

`binning` brings any axis to the network's length, `context` sums up the set, `inputs` prepares what the
network sees, `layers` runs it, and `smoother` turns its outputs into baselines. tests/training makes the
weights, with this same code wherever no gradient is needed: a change here calls for training again.
"""
