"""Ends a run with one table: time a point, worst error, and time over jdiode's in each group."""

import pytest

ROWS = []


@pytest.fixture(autouse=True)
def _one_thread_and_a_row(benchmark, request, monkeypatch):
    if request.path.name != "test_sweep.py":
        monkeypatch.setenv("JDIODE_THREADS", "1")
    yield
    if benchmark.stats and "points" in benchmark.extra_info:
        info = benchmark.extra_info
        name = info.get("method", request.node.name.removeprefix("test_"))
        ROWS.append((benchmark.group, name, benchmark.stats.stats.min / info["points"], info))


def pytest_terminal_summary(terminalreporter):
    if not ROWS:
        return
    write = terminalreporter.write_line
    terminalreporter.section("time a point")
    write(f"{'':40}{'µs':>12}{'worst error':>13}{'÷ first':>10}")
    for group in dict.fromkeys(row[0] for row in ROWS):
        rows = [row for row in ROWS if row[0] == group]
        write(str(group))
        for _, name, seconds, info in rows:
            error = f"{info['worst_error']:.1e}" if "worst_error" in info else ""
            ratio, note = seconds / rows[0][2], info.get("note", "")
            write(f"  {name:38}{seconds * 1e6:12.5g}{error:>13}{ratio:10.4g}  {note}")
