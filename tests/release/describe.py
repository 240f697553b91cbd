"""The public interface of whichever psacalc is imported, found through that interface alone."""

import inspect
import json
import math
import re
import tempfile
from pathlib import Path

import click
import openpyxl
from click.testing import CliRunner

import psacalc as psa
from psacalc.cli.main import cli

INPUTS = {"r": "normal(mean=[4,4.5], sd=1)", "s": "normal(mean=2.5, sd=1)"}
MIXED = {
    "a": "normal(mean=[4,4.5], sd=[1,1.2])",
    "b": "lognormal(median=2, beta=0.3)",
    "c": "gumbel(mean=[1,1.1], cov=0.2, max=3)",
    "d": "weibull(shape=2, scale=[3,4])",
    "e": "[1, 2]",
    "f": "moments(mean=1, sd=0.2, min=0, max=3)",
    "g": "beta(a=2, b=3, lower=0, upper=1)",
    "h": "triangular(lower=0, mode=[1,2], upper=3)",
    "i": "gamma(shape=2, scale=1)",
    "j": "exponential(rate=[1,2])",
    "k": "uniform(lower=0, upper=[1,2])",
    "l": "lognormal(mean=[2,3], sd=0.5)",
    "m": 7.0,
}


def python_names():
    """The parameters of each public function and class, as name, kind and default."""
    return {
        name: [
            [p.name, p.kind.name, "required" if p.default is p.empty else repr(p.default)]
            for p in inspect.signature(getattr(psa, name)).parameters.values()
        ]
        for name in psa.__all__
        if name != "InputError"
    }


def commands():
    return {
        name: {
            flag: [p.nargs, p.multiple, p.required, isinstance(p, click.Option) and p.is_flag]
            for p in command.params
            for flag in (p.opts + p.secondary_opts if isinstance(p, click.Option) else [p.name])
        }
        for name in cli.list_commands(click.Context(cli))
        if (command := cli.get_command(click.Context(cli), name))
    }


def _choices(call, *arguments, **options):
    """The words that an error offers in place of a wrong one."""
    try:
        call(*arguments, **options)
    except psa.InputError as error:
        return re.findall(r"\w+", str(error).partition("choices are")[2])
    raise AssertionError("a wrong word was accepted")


def words():
    found = {
        "methods": _choices(psa.pf, "=r-s", INPUTS, "zzz"),
        "options": _choices(psa.pf, "=r-s", INPUTS, zzz=1),
        "of": _choices(psa.sensitivity, "=r-s", INPUTS, of="zzz"),
        "predictor options": _choices(psa.ipm_report, list(range(9)), list(range(9)), zzz=1),
        "families": _choices(psa.cdf, "zzz(a=1)", 1),
    }
    for option in ("pbox", "basis", "width", "objective"):
        found[option] = _choices(psa.pf, "=r-s", INPUTS, **{option: "zzz"})
    return found


def _keys(thing, path=""):
    if isinstance(thing, dict):
        return {
            key
            for name, value in thing.items()
            for key in {f"{path}/{name}", *_keys(value, f"{path}/{name}")}
        }
    return {key for item in thing for key in _keys(item, path)} if isinstance(thing, list) else set()


def results():
    """The keys of each JSON output, and the attributes of each result in Python."""
    with tempfile.TemporaryDirectory() as folder:
        path, book = str(Path(folder, "a.xlsx")), openpyxl.Workbook()
        book.active["A1"], book.active["A2"] = "=PSA_NOT(0.25)", "=PSA_NOT(2)"
        book.save(path)
        found = {
            f"{call[0]} --json": sorted(_keys(json.loads(CliRunner().invoke(cli, [*call, "--json"]).stdout)))
            for call in (["eval", path], ["verify", path], ["calc", "=PSA_NOT(2)"])
        }
        evaluated, verified = psa.evaluate(path), psa.verify(path)
    for name, result in {
        "interval": psa.interval("[1, 2]"),
        "median_beta": psa.median_beta(1, 0.1),
        "pf": psa.pf("=r-s", INPUTS, "form"),
        "evaluate": evaluated,
        "evaluate.cells": evaluated.cells[0],
        "evaluate.cells.error": evaluated.cells[1].error,
        "verify": verified,
        "verify.cells": verified.cells[0],
    }.items():
        found[name] = [attribute for attribute in dir(result) if not attribute.startswith("_")]
    return found


def designs():
    return {
        "plain": psa.design(MIXED, 4),
        "seed": psa.design(MIXED, 2, seed=7),
        "correlated": psa.design(INPUTS, 4, correlation=[[1, -0.3], [-0.3, 1]]),
        "perfectly correlated": psa.design(INPUTS, 4, correlation=[[1, 1], [1, 1]]),
        "free": psa.design(INPUTS, 4, pbox="free"),
    }


def cell_functions(registry):
    """The parameters of each, with their defaults; and the columns of its result."""
    return {
        name: {
            "parameters": [
                [p.usage, p.default if isinstance(p.default, str | float | int) else None]
                for p in function.parameters
            ],
            "columns": list(function.columns),
        }
        for name, function in registry.items()
    }


def focal_points():
    """The count and the sums of the distinct points at which ipm_focal runs a function with a dip."""
    points = set()

    def margin(x, y):
        points.update(zip(x.tolist(), y.tolist(), strict=True))
        return (x - 0.3) ** 2 + abs(x - y)

    psa.pf(margin, dict.fromkeys("xy", "normal(mean=[-0.5,0.5], sd=1)"), "ipm_focal", samples=12)
    return [len(points), *map(math.fsum, zip(*points, strict=True))]
