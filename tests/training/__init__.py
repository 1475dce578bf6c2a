"""Trains the network of `auto`, on simulations alone: python -m tests.training. Needs PyTorch."""
