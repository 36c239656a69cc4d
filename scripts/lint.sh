#!/usr/bin/env bash
# Every linter, each run even if an earlier one fails. Needs `pip install ".[lint]"`.
set -u
cd "$(dirname "$0")/.." || exit
status=0
check() {
    echo "== $1 $2"
    "$@" || status=1
}
sources() { git ls-files --cached --others --exclude-standard -- "$@"; }

check ruff check .
check ruff format --check .
check mypy --strict jdiode
check lint-imports --no-cache --no-logo
check python scripts/check_includes.py
# shellcheck disable=SC2046  # no file of the project has a space in its name
{
    check cython-lint --max-line-length=100 $(sources '*.pyx' '*.pxd' '*.pxi')
    check clang-format --dry-run --Werror $(sources '*.c' '*.h')
}
exit $status
