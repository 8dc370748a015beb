"""Print the label-efficiency tables as Markdown, and draw error against labels."""

from __future__ import annotations

from pathlib import Path

import click
from threadpoolctl import threadpool_limits

from . import costs, plot, studies
from .trials import Trials

_STUDIES = {
    "suite": studies.suite,
    "held-out": studies.held_out,
    "methods": studies.methods,
    "estimates": studies.estimates,
    "proxy": studies.proxy,
    "stopping": studies.stopping,
    "costs": costs.costs,
}
_PARTS = (*_STUDIES, "plot")


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(_PARTS))
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="dist/efficiency",
    show_default=True,
    help="The folder for the plot and the log of runs.",
)
@click.option("--share", default=1.0, help="Run this share of the seeds; 0.1 gives a quick look.")
@click.option("--resume", is_flag=True, help="Keep the logged runs; only for unchanged code.")
def main(parts: tuple[str, ...], out: Path, share: float, resume: bool) -> None:
    """Measure label efficiency: the named parts, or all of them."""
    out.mkdir(parents=True, exist_ok=True)
    log = out / "runs.jsonl"
    if not resume:
        log.unlink(missing_ok=True)
    trials = Trials(log, share)
    with threadpool_limits(1):
        for part in parts or _PARTS:
            if part == "plot":
                plot.draw(trials, out / "error-vs-labels.png")
                click.echo(f"The plot is {out / 'error-vs-labels.png'}")
                continue
            click.echo(f"## {_STUDIES[part].__doc__}\n")
            for number, row in enumerate(_STUDIES[part](trials)):
                click.echo(f"| {' | '.join(row)} |")
                if number == 0:
                    click.echo("|" + " --- |" * len(row))
            click.echo()


if __name__ == "__main__":
    main()
