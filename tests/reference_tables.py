"""The one reader of the tables in tests/data, which its README describes."""

import json
from pathlib import Path

import jdiode as jd

DATA = Path(__file__).parent / "data"


def rows(name):
    """The rows of a table, as dictionaries."""
    return [json.loads(line) for line in (DATA / f"{name}.jsonl").read_text().splitlines()]


def squid_of(row):
    """The SQUID that a row is about."""
    given = row["squid"]
    return jd.Squid(**given | {name: jd.CPR(**given[name]) for name in "ab"})


def cpr_of(row):
    """The relation that a row is about."""
    make = jd.CPR.point_contact if "transparency" in row["cpr"] else jd.CPR
    return make(**row["cpr"])
