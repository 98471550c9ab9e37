"""Power, least sample size and detectable effect."""
