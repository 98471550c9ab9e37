"""The sizes past which a request is refused."""

MAX_STRATA = 500
MAX_N = 10_000_000
