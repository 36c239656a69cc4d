import numpy as np
from numpy.typing import NDArray

from ._arguments import Booleans, Floats, Integers

C_API: object
TOL_RANGE: tuple[float, float]
MAX_HARMONICS: int
MAX_DENOMINATOR: int
MAX_WAVEFORM_HARMONICS: int
MIN_OMEGA: float
MAX_TURNS: float
MAX_RADIANS: float
MAX_NUMERATOR: int
MAX_PERIOD_TERM: int
PERIOD_TOL: float
MAX_INDUCTANCE: float
LANES: int

class Cancelled(Exception): ...

class Control:
    def __init__(self, tol: float, simd: int, inline: bool) -> None: ...
    def cancel(self) -> None: ...
    def check(self) -> None: ...

class Rows:
    def __init__(
        self,
        amplitudes: Floats,
        phases: Floats,
        period: float,
        row: NDArray[np.uintp] | None,
        waveforms: tuple[Floats, Floats, NDArray[np.uintp] | None] | None = None,
        loop: tuple[object, ...] | None = None,
    ) -> None: ...

def simd_available(simd: int) -> bool: ...
def mean_voltage(
    control: Control,
    rows: Rows,
    j_dc: Floats,
    j_ac: Floats,
    omega: Floats,
    converged: Booleans,
    voltage: Floats,
    error: Floats | None = None,
    p: Integers | None = None,
    q: Integers | None = None,
) -> None: ...
def noisy_voltage(
    control: Control,
    rows: Rows,
    j_dc: Floats,
    j_ac: Floats,
    omega: Floats,
    noise: Floats,
    worthwhile: Floats,
    tol: float,
    voltage: Floats,
    error: Floats,
    converged: NDArray[np.bool_],
) -> None: ...
def single_point(
    control: Control, rows: Rows, j_dc: float, j_ac: float, omega: float
) -> tuple[float, float, int, int, bool]: ...
def step_edges(
    control: Control,
    rows: Rows,
    p: Integers,
    q: Integers,
    j_ac: Floats,
    omega: Floats,
    converged: Booleans,
    lower: Floats,
    upper: Floats,
) -> None: ...
def squid_trajectory(
    control: Control,
    rows: Rows,
    j_dc: Floats,
    j_ac: Floats,
    omega: Floats,
    phase0: Floats,
    drive_phase: Floats,
    t: Floats,
    phase: Floats,
    voltage: Floats,
    circulating: Floats,
    circulating0: Floats | None = None,
) -> None: ...
def trajectory(
    control: Control,
    rows: Rows,
    j_dc: Floats,
    j_ac: Floats,
    omega: Floats,
    phase0: Floats,
    drive_phase: Floats,
    t: Floats,
    phase: Floats,
    voltage: Floats,
    beta_c: Floats | None = None,
    voltage0: Floats | None = None,
) -> None: ...
def squid_pattern(control: Control, rows: Rows, precision: float, nodes: Floats) -> int: ...
def retrapping_currents(
    control: Control, rows: Rows, beta_c: Floats, plus: Floats, minus: Floats, converged: Booleans
) -> None: ...
def follow_paths(
    control: Control,
    rows: Rows,
    streams: NDArray[np.uint64],
    j_dc: Floats,
    j_ac: Floats,
    omega: Floats,
    noise: Floats,
    beta_c: Floats,
    duration: Floats,
    unit: Floats,
    voltage: Floats,
    error: Floats,
    p: Integers,
    q: Integers,
    converged: Booleans,
) -> float: ...
