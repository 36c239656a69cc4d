"""Finding critical currents and Shapiro steps in measured I-V curves."""
