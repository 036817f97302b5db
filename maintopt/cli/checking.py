"""Commands that test a plan."""

from typing import Annotated

import typer

from maintopt.cli import options
from maintopt.cli.console import finish, working
from maintopt.instances.storage import load_plan
from maintopt.report import terminal
from maintopt.solvers.simulation import estimate

app = typer.Typer()


@app.command()
def simulate(
    instance: options.InstanceName,
    plan: options.PlanFile = None,
    runs: Annotated[int, typer.Option(help="Independent runs.")] = estimate.DEFAULT_RUNS,
    seed: options.Seed = 0,
    changes: options.Changes = None,
    as_json: options.AsJson = False,
) -> None:
    """Estimate a plan's objective by Monte Carlo. The default plan is the optimum."""
    problem = options.load_changed(instance, changes)
    given = None if plan is None else load_plan(plan, problem)
    with working() as progress:
        simulation = estimate.simulate(problem, given, runs=runs, seed=seed, progress=progress)
    finish(as_json, simulation.to_dict(), lambda: terminal.facts_table(simulation.facts(), problem.title))
