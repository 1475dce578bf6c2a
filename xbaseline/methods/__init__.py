"""Baseline methods: a folder for each family in the manual, and a file for each method."""
