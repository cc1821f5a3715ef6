"""`ltesim list`."""

import inspect

import typer

from ltesim.cli.options import JsonOption
from ltesim.cli.terminal import print_json, print_table
from ltesim.errors import InputError, SchedulerError


def list_all(as_json: JsonOption = False) -> None:
    """List the schedulers, scenarios, videos and power profiles."""
    from ltesim.power.profiles import SOURCES
    from ltesim.scenario.loading import bundled
    from ltesim.schedulers.loading.registry import registered
    from ltesim.traffic.sequences import PAPER_KBPS

    videos = {name: f"The paper's sequence, at {kbps} kbit/s." for name, kbps in PAPER_KBPS.items()}
    lists = {
        "schedulers": {name: _describe(name) for name in registered()},
        "scenarios": {
            name: path.read_text("utf-8").partition("\n")[0].lstrip("# ")
            for name, path in bundled().items()
        },
        "videos": videos | {"synthetic": "Seeded H.264 sizes at any rate, picture rate and GOP."},
        "profiles": SOURCES,
    }
    if as_json:
        print_json(lists)
        return
    for title, entries in lists.items():
        print_table([[title.capitalize(), ""], *map(list, entries.items())], left=2)
        typer.echo()


def _describe(name: str) -> str:
    from ltesim.schedulers.loading.registry import scheduler_class

    try:
        return inspect.cleandoc(scheduler_class(name).__doc__ or "").partition("\n")[0]
    except (InputError, SchedulerError) as error:  # one broken plug-in must not hide the rest
        return f"Cannot be loaded: {str(error).splitlines()[-1]}"
