"""Only what models of format version 1 need. Their baselines must never change."""
