"""Plots, reached through each result's `plot` method. matplotlib is imported on first use."""
