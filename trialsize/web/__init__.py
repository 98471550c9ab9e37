"""The local web page: a form over the planning calls."""
