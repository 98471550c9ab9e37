"""Closed-form power approximations."""
