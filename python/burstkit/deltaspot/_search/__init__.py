"""The search for the shocks that describe one series most briefly.

Start at `global_fit`, which applies the moves of `base`, `cycles` and `one_offs` to the trial
models of `model`.
"""
