"""Strata, sampling schemes, rounding, hypotheses, options and errors."""
