"""gpurt doctor"""

import typer

import gpurt
from gpurt.cli.console import print_json
from gpurt.cli.flags import AsJson, command


@command(only=())
def doctor(as_json: AsJson = False) -> None:
    """Try each backend on a small render, compare the results, and say how to mend what fails."""
    report = gpurt.doctor()
    if as_json:
        print_json(report)
    else:
        machine = f"{report['cores']} cores, {report['memory'] / 1e9:.3g} GB"
        print(f"gpurt {report['version']}, Python {report['python']}, {machine}")
        for name, check in report["backends"].items():
            print(f"{name:<8}{check['state']:<13}{check['detail']}")
        print(
            f"Renders will use {report['default'] or 'no backend'}. Kernel cache: {report['cache']}"
        )
        if report["small_jobs"]:
            print(report["small_jobs"])
        for extra, state in report["extras"].items():
            print(f"{extra:<8}{state}")
    if not report["ok"]:
        raise typer.Exit(1)
