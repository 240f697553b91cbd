"""Makes the files of this folder. Run it in a checkout of the release; README.md says how."""

import json
import shutil
import tarfile
from pathlib import Path

import describe
from psacalc.cells.registry import FUNCTIONS

import psacalc as psa

HERE = Path(__file__).parent
INPUTS = {"strength": "normal(mean=[5,5.3], sd=0.6)", "load": "normal(mean=2.5, sd=0.5)"}
STUDIES = {"kriging": {"max_calls": 60}, "ipm_reweight": {"samples": 60}}


def write(name, parts):
    """An entry to a line."""
    groups = (
        f"{json.dumps(group)}: {{\n"
        + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in part.items())
        + "\n}"
        for group, part in parts.items()
    )
    (HERE / name).write_text("{\n" + ",\n".join(groups) + "\n}\n", encoding="utf-8")


def study(method, options):
    """Each method gets a log of its own."""
    folder = HERE / "logs" / method
    shutil.rmtree(folder, ignore_errors=True)
    result = psa.pf("margin", INPUTS, method, models=HERE / "logs/models.py", **options)
    (HERE / "logs/models.runs").rename(folder)
    return {"inputs": INPUTS, "options": options, "calls": result.calls, "limits": list(result.limits)}


write(
    "release.json",
    {
        "python": describe.python_names(),
        "cells": describe.cell_functions(FUNCTIONS),
        "commands": describe.commands(),
        "words": describe.words(),
        "results": describe.results(),
        "designs": describe.designs(),
        "points": {"ipm_focal": describe.focal_points()},
        "studies": {method: study(method, options) for method, options in STUDIES.items()},
    },
)
with tarfile.open(HERE / "workbooks.tar.xz", "w:xz") as archive:
    for path in sorted([*Path().glob("workbooks/*.xlsx"), *Path().glob("templates/*.xlsx")]):
        archive.add(
            path, filter=lambda entry: entry.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)
        )
