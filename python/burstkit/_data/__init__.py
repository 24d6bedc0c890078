"""Checked input: time axes, events, graphs, cascades, histories and panels."""
