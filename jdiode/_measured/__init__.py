"""Measured curves: reading them from files, and finding their steps. Nothing here is solved."""
