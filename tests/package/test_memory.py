"""The memory that a process may use, against psutil, a real cap, and mock control groups."""

import mmap
import subprocess
import sys

import pytest

from jdiode import _memory
from jdiode._memory import available_memory

MB = 10**6
linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has these limits")


@pytest.fixture
def proc(tmp_path, monkeypatch):
    """An empty stand-in for /proc/self."""
    monkeypatch.setattr(_memory, "_PROC", tmp_path)
    monkeypatch.setattr(_memory, "_address_space", lambda: sys.maxsize)
    return tmp_path


def test_without_limits_it_is_the_physical_memory(proc):
    assert available_memory() == pytest.importorskip("psutil").virtual_memory().total


@linux
@pytest.mark.parametrize(
    ("kind", "line", "file", "none"),
    [
        ("cgroup", "4:cpu,memory:", "memory.limit_in_bytes", 2**63 - 4096),
        ("cgroup2", "0::", "memory.max", "max"),
    ],
)
@pytest.mark.parametrize("root", ["/", "/slurm"])
@pytest.mark.parametrize("tightest", ["", "job", "job/step"])
def test_the_tightest_control_group_counts(proc, kind, line, file, none, root, tightest):
    mount = proc / "control groups"
    top = mount / "slurm" if root == "/" else mount
    limits = {"": none, "job": 300 * MB, "job/step": none, "other": MB, tightest: 200 * MB}
    for group, limit in limits.items():
        (top / group).mkdir(parents=True)
        (top / group / file).write_text(f"{limit}\n")
    (proc / "cgroup").write_text(f"5:pids:/slurm/other\n{line}/slurm/job/step\n")
    folder = str(mount).replace(" ", r"\040")
    (proc / "mountinfo").write_text(
        "23 1 8:1 / / rw - ext4 /dev/sda1 rw\n"
        f"35 32 0:33 /elsewhere {folder}/other rw - {kind} cgroup rw\n"
        f"36 32 0:33 {root} {folder} rw shared:9 - {kind} cgroup rw\n"
    )
    (proc / "statm").write_text("9000 700 200 1 0 800 0\n")
    assert available_memory() == 200 * MB - 500 * mmap.PAGESIZE


@linux
def test_what_is_left_under_an_address_space_cap_can_be_had_and_no_more():
    script = """if True:
        import mmap, resource
        from jdiode._memory import available_memory
        mapped = int(open("/proc/self/statm").read().split()[0]) * mmap.PAGESIZE
        resource.setrlimit(resource.RLIMIT_AS, (mapped + 10**8,) * 2)
        left = available_memory()
        mmap.mmap(-1, left - 10**7).close()
        try:
            mmap.mmap(-1, left + 10**7)
        except OSError:
            print(left)
    """
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert 90 * MB < int(done.stdout) <= 100 * MB
