"""A run as a notebook shows it. It reads only the summary, so it is quick for any run."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

from ltesim.results.measures import MOBILITY, in_detail, written


def card(summary: Mapping[str, Any], tables: Sequence[str], notes: Sequence[str]) -> str:
    keys = ["device_energy_j", *in_detail([summary]), "mean_power_mw", "other_mw", "battery_hours"]
    headings, cells = written([summary], [*keys, *MOBILITY * (summary["cells"] > 1)])
    title = "{scheduler}: {devices} devices, {duration_s:g} s, seed {seed}".format_map(summary)
    head = "".join(f"<th>{text}</th>" for text in headings).replace("\n", "<br>")
    body = "".join(f"<td>{escape(text)}</td>" for text in cells)
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><b>Run of {escape(title)}</b></p>'
        f"<table><thead><tr>{head}</tr></thead><tbody><tr>{body}</tr></tbody></table>"
        f"{notes_html(notes)}"
        f"<p><small>Tables: {', '.join(f'<code>.{name}</code>' for name in tables)}. See also "
        "<code>ltesim.analysis</code> and <code>ltesim.plots</code>.</small></p></div>"
    )


def notes_html(notes: Sequence[str]) -> str:
    return "".join(f"<p>Note: {escape(note)}</p>" for note in notes)
