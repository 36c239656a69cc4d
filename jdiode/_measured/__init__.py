"""Measured curves: reading them from files, and finding steps and critical currents in them."""
