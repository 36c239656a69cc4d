"""The solvers in the model's units.

Each checks its arguments with `_limits`, and `_runner` hands its points in chunks to the C core.
Only overdamped noise is solved in Python, by `_fokker_planck`.
"""
