"""Errors, argument checks, phrases, export, statistics and cancelling."""
