"""Whittaker smoothers that differ in their rule for the weights."""
