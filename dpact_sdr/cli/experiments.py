"""Commands that play many runs."""

import contextlib
import shlex
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dpact_sdr.cli.options import (
    AsJson,
    ConfigFile,
    Jobs,
    KeptFolder,
    Overrides,
    Plugins,
    Scheduler,
    use_plugins,
)
from dpact_sdr.cli.output import say, show, show_json, show_table
from dpact_sdr.core.errors import InputError
from dpact_sdr.reports import tables

if TYPE_CHECKING:
    from dpact_sdr.experiments.reproduce import ReproducedTable
    from dpact_sdr.experiments.workers import Workers


@contextlib.contextmanager
def _workers(jobs: int | None, scheduler: str | None) -> Iterator["Workers"]:
    from dpact_sdr.cli.progress import ProgressBar
    from dpact_sdr.experiments.workers import Workers

    with contextlib.closing(ProgressBar("runs")) as bar:
        yield Workers(jobs, scheduler, bar.update)


def sweep(
    file: Annotated[
        Path | None, typer.Argument(metavar="[SWEEP]", help="A sweep's YAML; see dpact examples.")
    ] = None,
    overrides: Overrides = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save it here [sweeps/DATE-TIME].")
    ] = None,
    resume: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Finish this interrupted sweep.")
    ] = None,
    case: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Play only this case and the reference."),
    ] = None,
    flowgraph: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Play each run on this .grc or .py, one at a time."),
    ] = None,
    plugins: Plugins = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Play a grid of settings over seeds, and compare them pairwise."""
    from dpact_sdr.bringup.companion import flowgraph_launch
    from dpact_sdr.experiments.own_types import flowgraph_origin
    from dpact_sdr.experiments.plan import load_plan
    from dpact_sdr.experiments.sweep import run_sweep
    from dpact_sdr.experiments.sweep_file import read_sweep
    from dpact_sdr.runlog.folder import dated_folder

    use_plugins(plugins)
    if flowgraph and scheduler:
        raise InputError("--flowgraph runs on this machine, so it cannot go with --scheduler")
    origin = flowgraph_origin(flowgraph) if flowgraph else None
    if file is not None and not (resume and out):
        plan = read_sweep(file, overrides or (), case or (), origin)
    elif resume is not None and not (out or overrides or case):
        plan = load_plan(resume)
    else:
        raise InputError("give a sweep's YAML file, or --resume DIR alone")
    for warning in plan.warnings:
        say(f"warning: {warning}")
    own = (origin, flowgraph_launch(flowgraph)) if origin and flowgraph else None
    chosen = resume or out
    with (
        contextlib.nullcontext(chosen) if chosen else dated_folder("sweeps") as folder,
        _workers(jobs, scheduler) as workers,
    ):
        summary = run_sweep(plan, folder, replace(workers, flowgraph=own))
    if as_json:
        show_json(summary.to_dict() | {"folder": str(folder)})
    else:
        show_table(tables.sweep_table(summary))
        if summary.worst_cases:
            show([""])
            show_table(tables.worst_case_table(summary))
        command = shlex.join(["dpact", "report", str(folder)])
        show([f"Saved in {folder}; see it with: {command}"])
    _fail_if_any(summary.unmet_expectations)


def _fail_if_any(causes: list[str]) -> None:
    for cause in causes:
        say(f"failed: {cause}")
    if causes:
        raise typer.Exit(1)


def reproduce(
    quick: Annotated[
        bool, typer.Option("--quick", help="Three seeds: wider intervals, a sixth of the time.")
    ] = False,
    table: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Only ablation, attackers, unjammed, regimes, frontier, scaling or claims.",
        ),
    ] = None,
    seeds: Annotated[
        int | None, typer.Option(min=2, max=1000, help="[the paper's 20, or 10 for scaling]")
    ] = None,
    out: KeptFolder = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Compute the paper's tables beside the published figures, and fail if any disagrees."""
    from dpact_sdr.experiments.reproduce import QUICK_SEEDS, reproduce

    with _workers(jobs, scheduler) as workers:
        found = reproduce(table or (), seeds or (QUICK_SEEDS if quick else None), out, workers)
    compared = [
        (f"{name}: {case}: {metric}", comparison.miss)
        for name, each in found.items()
        for case, row in each.rows.items()
        for metric, comparison in row.items()
        if metric != "seconds"
    ]
    misses = [name for name, is_miss in compared if is_miss]
    if as_json:
        show_json({"figures": len(compared), "misses": misses, "tables": found})
    else:
        _show_reproduced(found, len(compared) - len(misses), len(compared))
    _fail_if_any([f"{name} disagrees with the paper" for name in misses])


def _show_reproduced(found: dict[str, "ReproducedTable"], agreeing: int, figures: int) -> None:
    for each in found.values():
        for part in tables.reproduced_tables(each):
            show_table(part)
        show([""])
    show(
        [
            f"{agreeing} of {figures} figures agree.",
            f"{tables.MISS_MARK} marks one that lies beyond our 95% interval "
            "by over 0.03 Mbps, 0.005 in a rate or 0.05 in a share.",
        ]
    )


def calibrate(
    config: ConfigFile = None,
    overrides: Overrides = None,
    seeds: Annotated[int, typer.Option(min=1, max=10_000, help="How many seeds.")] = 20,
    first_seed: Annotated[int | None, typer.Option(min=0, help="[1001]")] = None,
    retain: Annotated[
        float, typer.Option(min=0, max=1, help="Share of D-PACT-Hit's goodput to keep.")
    ] = 0.95,
    tau: Annotated[
        list[float] | None,
        typer.Option(min=0, max=1, help="A budget to try [the paper's, scaled to M/K]."),
    ] = None,
    plugins: Plugins = None,
    out: KeptFolder = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Choose D-PACT-Safe's budget tau by the paper's Safe95 rule."""
    from dpact_sdr.config.loading import load_config
    from dpact_sdr.experiments.calibrate import calibrate

    use_plugins(plugins)
    settings = load_config(config, overrides or ())
    with _workers(jobs, scheduler) as workers:
        result = calibrate(
            settings,
            workers,
            seed_count=seeds,
            first_seed=first_seed,
            retain=retain,
            taus=tau or (),
            folder=out,
        )
    if as_json:
        show_json(result)
    else:
        show_table(tables.calibration_table(result))
    if result.tau is None:
        _fail_if_any([f"no budget tried keeps {retain:.0%} of D-PACT-Hit's goodput"])
    if not as_json:
        show([f"Use: --set policy.tau={result.tau:g}"])


COMMANDS = (sweep, reproduce, calibrate)
