"""Estimators on plain arrays with a spectrum in each row. NaN is a missing point."""
