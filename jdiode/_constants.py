"""Constants of nature. SciPy is slow to import, so they are looked up when first needed."""


def flux_quantum() -> float:
    """h/2e, in webers, which is also the voltage of the first Shapiro step for each hertz."""
    from scipy.constants import e, h

    return 1 / (2 * e / h)
