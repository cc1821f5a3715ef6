import io
import pickle

import matplotlib
import numpy as np
import pytest
from matplotlib.colors import to_rgb

from ltesim.report import lettering, style
from ltesim.schedulers.loading.registry import BUILT_IN

pytestmark = pytest.mark.filterwarnings("error")


def cielab(colours):
    """From sRGB, under D65."""
    rgb = np.array([to_rgb(colour) for colour in colours])
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    to_xyz = [[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]]
    xyz = linear @ np.transpose(to_xyz) / [0.9505, 1, 1.089]
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116).T
    return np.c_[116 * y - 16, 500 * (x - y), 200 * (y - z)]


def test_22_schedulers_have_22_colours_and_none_is_near_a_power_states():
    names = [*BUILT_IN, *(f"mine{i}" for i in range(22))][:22]
    colours = {one["color"] for one in style.scheduler_styles(names).values()}
    assert colours == set(style.SCHEDULER_COLOURS.values())
    assert len(colours) == 22
    sleeps = np.linspace(*map(to_rgb, style.SLEEP_COLOURS), 9)
    states = cielab([*style.STATE_COLOURS.values(), *sleeps])
    assert np.linalg.norm(cielab(colours)[:, None] - states, axis=2).min() > 25


def named(name):
    figure = style.new_figure()
    ax = figure.axes[0]
    ax.barh([0], [1], label=style.literal(name))
    ax.set_yticks([0], [style.literal(name)])
    ax.set_title(style.literal(name))
    ax.legend()
    return figure


@pytest.fixture
def _no_other_font(monkeypatch):
    monkeypatch.setattr(lettering, "_family_with", lambda _: "")


@pytest.mark.usefixtures("_no_other_font")
@pytest.mark.parametrize("kind", ["png", "pdf", "svg"])
def test_characters_that_no_font_has_are_drawn_as_their_codes(kind):
    figure = named("é 调度\x1b")
    figure.savefig(io.BytesIO(), format=kind, bbox_inches="tight")
    (label,) = pickle.loads(pickle.dumps(figure)).axes[0].get_yticklabels()
    assert label.get_text() == r"é \u8c03\u5ea6\x1b"


@pytest.mark.usefixtures("_no_other_font")
def test_a_page_keeps_the_characters_for_the_browsers_fonts():
    page = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        named("调度").savefig(page, format="svg")
    assert page.getvalue().count(">调度<") == 3


def test_a_character_that_another_installed_font_has_is_drawn_in_it():
    figure = named("\N{CIRCLED LATIN CAPITAL LETTER A}")  # in STIX, which Matplotlib brings
    figure.savefig(io.BytesIO())
    title = figure.axes[0].title
    assert (title.get_text(), len(title.get_fontfamily())) == ("Ⓐ", 2)
