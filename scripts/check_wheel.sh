#!/usr/bin/env bash
# Checks what users install, on Linux, from the last commit.
#
#     scripts/check_wheel.sh [CHECK...] [-- PYTEST_ARGUMENT...]
#
# It builds a wheel from the sdist and audits it. Each CHECK is one of these; the default is all:
#     3.11-oldest, 3.11-newest, 3.12-oldest, ...  the tests on that wheel, outside the checkout, with
#                                                 the oldest dependencies that have wheels, or the newest
#     3.13-bare, ...                              the same with no optional dependency
#     git                                         pip install git+file://..., then the main job
#     checkout                                    plain and editable installs, used in the checkout

# shellcheck disable=SC2317  # the checks are called by name
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
checks=()
while (($#)) && [[ $1 != -- ]]; do checks+=("$1") && shift; done
(($#)) && shift
((${#checks[@]})) || checks=(3.1{1,2,3}-{oldest,newest} 3.13-bare git checkout)

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
export OPENBLAS_NUM_THREADS=1 PIP_QUIET=2 PIP_COMPILE=false UV_PYTHON_DOWNLOADS=never
git clone -q "$root" checkout
python3 -m venv tools
export PATH="$scratch/tools/bin:$PATH"

# Prints a list from pyproject.toml, one item a line.
listed() {
    python - "$scratch/checkout/pyproject.toml" "$@" <<'END'
import functools, pathlib, sys, tomllib
project = tomllib.loads(pathlib.Path(sys.argv[1]).read_text())
print(*functools.reduce(dict.get, sys.argv[2:], project), sep="\n")
END
}

find_python() {
    local candidate
    for candidate in "python$1" "${PYENV_ROOT:-$HOME/.pyenv}/versions/$1".*/bin/python; do
        "$candidate" -c 'import sys; print(sys.executable)' 2> /dev/null && return
    done
}

use_new_venv() {
    uv venv -q --python "$@" venv
    export VIRTUAL_ENV=$PWD/venv PATH=$PWD/venv/bin:$PATH
}

check_tests() {
    local python=$1 age=$2
    shift 2
    use_new_venv "$python"
    local install=(uv pip install -q --only-binary :all:) pytest=(pytest)
    listed project dependencies > required.txt
    case $age in
    oldest)
        "${install[@]}" --resolution lowest-direct -r required.txt
        uv pip freeze -q | grep -E "^($(sed 's/[<>=].*//' required.txt | paste -sd'|'))==" > pins.txt
        "${install[@]}" -c pins.txt "${wheel}[test]"
        ;;
    newest)
        "${install[@]}" "${wheel}[test]"
        "${install[@]}" --upgrade -r required.txt # in case a test tool held one back
        ;;
    bare)
        listed tool cibuildwheel test-requires | "${install[@]}" -r - "$wheel"
        read -ra pytest < <(listed tool cibuildwheel test-command)
        ;;
    *) echo "$age is none of oldest, newest and bare" && return 2 ;;
    esac
    uv pip freeze -q | grep -E '^(numpy|scipy|matplotlib|tqdm|threadpoolctl)==' | paste -sd' '
    listed tool cibuildwheel test-sources | xargs -I{} cp -r "$scratch/sdist/{}" .
    "${pytest[@]}" -q -rfEs "$@"
}

main_job() {
    "$@" iv --j-dc -4:4:801 --j-ac 1.5 --plot iv.png > iv.csv
    [[ $(wc -l < iv.csv) == 802 && -s iv.png ]]
}

check_git() {
    python3 -m venv venv
    venv/bin/pip install "git+file://$root@$(git -C "$scratch/checkout" rev-parse HEAD)"
    main_job venv/bin/jdiode
}

check_checkout() {
    git clone -q "$scratch/checkout" clone
    use_new_venv python3 --seed
    listed project dependencies | uv pip install -q -r - pytest Cython setuptools
    local editable
    for editable in "" --editable; do
        git -C clone clean -qfdx
        pip install ${editable:+"$editable"} ./clone
        (
            cd clone
            main_job python -m jdiode
            python -m pytest -q tests/package/test_embedding.py -k "test_c_extension or test_cython"
            pytest -q tests/package/test_embedding.py -k test_c_extension
        )
        main_job jdiode
    done
}

listed dependency-groups wheel | pip install -r /dev/stdin
python -m build --installer uv --outdir dist checkout > build.log 2>&1 || { cat build.log && exit 1; }
auditwheel repair --wheel-dir wheelhouse dist/*.whl
wheel=$(echo "$scratch"/wheelhouse/*-cp311-abi3-manylinux*.whl)
abi3audit --strict --summary "$wheel"
mkdir sdist
tar -xf dist/*.tar.gz -C sdist --strip-components 1
if grep -E '^(warning: )?no (previously-included )?(files|directories)' build.log; then exit 1; fi
git -C checkout ls-files -- ':!.*' | (cd sdist && xargs ls > /dev/null) # it lacks no tracked file

summary=("passed   audits of $(basename "$wheel")")
status=0
set +e
for check in "${checks[@]}"; do
    echo "== $check"
    command=("check_$check")
    if [[ $check == *-* ]]; then
        python=$(find_python "${check%-*}") || { summary+=("absent   $check") && continue; }
        command=(check_tests "$python" "${check#*-}" "$@")
    fi
    (
        set -e # which an `if` or `||` around this block would turn off
        cd "$(mktemp -d -p "$scratch")"
        "${command[@]}"
    )
    # shellcheck disable=SC2181
    if (($?)); then summary+=("FAILED   $check") && status=1; else summary+=("passed   $check"); fi
done
printf '%s\n' "${summary[@]}"
exit $status
