"""The solvers in the model's units.

Each checks its arguments with `_limits`, and `_runner` hands its points in chunks to the C core.
Only some cases of overdamped noise are solved in Python, by `_fokker_planck`.
"""
