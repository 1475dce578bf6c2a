"""What happened to a spectrum. The numbers are stored in users' files: add to them, never change them."""

CONVERGED = 0
CAPPED = 1
STOPPED_EARLY = 2
FALLBACK = 3
CONSTANT = 4
TOO_FEW_POINTS = 5
INVALID_PARAMETER = 6
FAILED = 7
NEEDS_DOUBLE = -1  # never stored: the engine fits such a spectrum again

MEANINGS = (
    "converged",
    "capped",
    "stopped_early",
    "fallback",
    "constant",
    "too_few_points",
    "invalid_parameter",
    "failed",
)
UNUSABLE = (TOO_FEW_POINTS, INVALID_PARAMETER, FAILED)  # the baseline is NaN
