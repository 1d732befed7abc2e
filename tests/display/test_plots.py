"""Results that show themselves."""

import io
import re
import subprocess
import sys
from functools import partial

import matplotlib
import numpy as np
import pytest
from helpers import CHANNEL, ROOT, unresolved
from matplotlib import pyplot as plt
from matplotlib.collections import LineCollection

import companion as cp
from companion.book.examples import start
from companion.display.curves import Panel, loglog
from companion.studies.statistics import Curve

PAPER = cp.paper_problem()


@pytest.fixture(autouse=True)
def settings_are_left_alone():
    plt.switch_backend("agg")
    before = dict(matplotlib.rcParams)
    yield
    for number in plt.get_fignums():
        plt.figure(number).savefig(io.BytesIO(), format="png", dpi=30)
    plt.close("all")
    assert dict(matplotlib.rcParams) == before


@pytest.fixture(scope="module")
def studies(square, paths):
    return cp.compare_schemes(
        PAPER, square, paths, [2, 4, 8], ["milstein", "euler"], reference="half"
    )


def test_compared_schemes_each_get_their_study_in_time(studies, square, paths):
    for scheme, study in studies.items():
        alone = cp.time_convergence(PAPER, square, paths, [2, 4, 8], scheme)
        np.testing.assert_allclose(study.sample_errors, alone.sample_errors, rtol=1e-12)


def test_a_study_draws_its_errors_bands_and_guides(studies):
    study, ax = studies["euler"], plt.subplots()[1]
    assert study.plot("velocity_l2_l2", slopes=[0.75], ax=ax) is ax and len(plt.get_fignums()) == 1
    line, guide = ax.lines
    np.testing.assert_allclose(line.get_data(), [study.sizes, study.errors["velocity_l2_l2"]])
    assert np.polyfit(*np.log(guide.get_data()), 1)[0] == pytest.approx(0.75)
    band = np.unique(ax.collections[0].get_paths()[0].vertices[:, 1])
    np.testing.assert_allclose(band, np.unique(study.error_intervals()["velocity_l2_l2"]))
    assert len(study.plot().get_legend_handles_labels()[1]) == 4


def test_several_studies_in_several_norms(studies):
    norms = ["velocity_max_l2", "pressure_l1_l2"]
    for ax, norm in zip(cp.plot_convergence(studies, norms), norms, strict=True):
        lines, labels = ax.get_legend_handles_labels()
        assert labels == ["Milstein", "Euler"]
        np.testing.assert_allclose(lines[1].get_ydata(), studies["euler"].errors[norm])
    assert len(cp.plot_convergence([studies["euler"]] * 8, slopes=[]).lines) == 8


@pytest.mark.parametrize("problem", [PAPER, cp.Problem()], ids=["flow", "at rest"])
def test_one_sample_and_one_level_still_show(problem, square, paths):
    study = cp.time_convergence(problem, square, paths[0], [4])
    assert len(study.plot().lines) == 4 and "One sample" in study._repr_html_()
    assert cp.solve(problem, square, paths[0]).plot().collections


def test_a_study_shows_as_the_papers_table(studies):
    study = studies["euler"]
    size, error, order = re.findall(r"<t[hd]>(.*?)</t[hd]>", study._repr_html_().split("<tr>")[3])[
        :3
    ]
    value, percent = map(float, re.findall(r"[\d.]+", error))
    low, high = study.error_intervals().loc[4, "velocity_l2_h1"]
    assert size.startswith("1/4") and value == pytest.approx(study.errors.iloc[1, 0], rel=1e-3)
    assert percent == pytest.approx(100 * max(high - value, value - low) / value, abs=0.51)
    assert order.startswith(f"{study.orders.iloc[1, 0]:.2f}") and "±" in order


def test_nothing_is_drawn_in_a_hole():
    space = cp.MixedSpace(cp.read_mesh(CHANNEL))
    flow = cp.solve(cp.Problem(force=lambda t, x: [x[1], 0]), space, cp.BrownianPaths(1, 2))
    ax = flow.plot()
    (lines,) = (c for c in ax.collections if isinstance(c, LineCollection))
    shaded = [path.vertices[:3].mean(axis=0) for path in ax.collections[0].get_paths()]
    for points in (np.vstack(lines.get_segments()), np.array(shaded)):
        assert 0.18 < np.hypot(*(points - [0.6, 0.5]).T).min() < 0.26


@unresolved
@pytest.mark.parametrize(
    "space",
    [
        cp.FourierSpace(4),
        cp.MixedSpace(cp.unit_square(3), True),
        cp.FourierSpace(4, dim=3),
        cp.MixedSpace(cp.unit_cube(2)),
    ],
    ids=repr,
)
def test_each_picture_holds_its_field(space, paths):
    problem = cp.Problem(
        viscosity=0.01, noise=cp.PointwiseNoise(np.cos), initial=lambda x: start(x) + x[::-1] ** 2
    )
    flow, solid = cp.solve(problem, space, paths[2:]), space.dim == 3
    kinds = ["velocity", "pressure", "mean", "variance"]
    axes = flow.plot(kinds, sample=3, plane=("y", 0.3) if solid else None)
    triangles = axes[0].collections[0]._triangulation
    x = [triangles.x[::50], *[0.3] * solid, triangles.y[::50]]
    u = flow.velocity(x)
    speeds = np.linalg.norm([u[1], u.mean(axis=0)], axis=1)
    expected = speeds[0], flow.pressure(x)[1], speeds[1], u.var(axis=0, ddof=1).sum(axis=0)
    for ax, values in zip(axes, expected, strict=True):
        np.testing.assert_allclose(ax.collections[0].get_array()[::50], values, atol=1e-12)


def test_bad_requests_leave_no_figure(square, paths, studies):
    flow = cp.solve(PAPER, square, paths[0], times=[0])
    solid = cp.solve(cp.Problem(), cp.FourierSpace(3, dim=3), paths[0])
    for message, request in {
        "kind": lambda: flow.plot("speed"),
        "2 samples": lambda: flow.plot("variance"),
        "sample must be": lambda: flow.plot(sample=4),
        "no pressure at the start": lambda: flow.at(0).plot("pressure"),
        "three dimensions": lambda: flow.plot(plane=("z", 0.5)),
        "misses the domain": lambda: solid.plot(plane=("z", 2)),
        "ax must be 2": lambda: flow.plot(["velocity", "pressure"], ax="left"),
        "studies": lambda: cp.plot_convergence({"a": flow}),
        "norms": lambda: cp.plot_convergence(studies, "h1"),
    }.items():
        with pytest.raises(ValueError, match=message):
            request()
    assert not plt.get_fignums()


def test_the_readmes_example_runs_as_a_script_and_ends_in_a_plot(tmp_path):
    example = re.findall(
        r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.S
    )[0]
    script = "import matplotlib; matplotlib.use('agg')\n" + example.replace(
        "plt.show()", "plt.savefig('a.png')"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert "Warning" not in done.stderr and "cannot converge" not in done.stdout
    assert plt.imread(tmp_path / "a.png").std() > 0.1


def test_the_title_has_the_studys_own_symbol(square, paths):
    final, mean = (
        cp.time_convergence(PAPER, square, paths, [4, 8], pressure=p) for p in ("final", "mean")
    )
    assert final.moment(4).plot("pressure_l1_l2").get_title() == r"$L^4_\omega L^2_x(P(T))$"
    ax = cp.plot_convergence({"a": final, "b": mean}, "pressure_l1_l2")
    assert [text.get_text()[-8:] for text in ax.figure.legends[0].get_texts()] == [
        "x(P(T))$",
        "lde{p})$",
    ]


@pytest.mark.parametrize("own_axes", [False, True])
def test_names_are_shown_as_typed(studies, own_axes):
    names = ["_old", "euler", "Euler", 1, "1", "$k^2$", r"5 $ \or $6", "milstein"]
    ax = plt.subplots()[1] if own_axes else None
    ax = cp.plot_convergence(dict.fromkeys(names, studies["euler"]), slopes=[], ax=ax)
    legend = ax.get_legend() or ax.figure.legends[0]
    assert [text.get_text().replace(r"\$", "$").strip() for text in legend.get_texts()] == list(
        map(str, names)
    )
    assert len(ax.lines) == len(names)


@pytest.mark.parametrize("layout", [None, "constrained"])
@pytest.mark.parametrize("size", [(3.4, 2.6), (6, 4)])
def test_a_legend_covers_no_curve_and_no_guide(square, paths, size, layout):
    problem = cp.paper_problem(1, 0.02)
    studies = cp.compare_schemes(problem, square, paths, [1, 2, 4, 8], reference="half")
    for draw in (partial(cp.plot_convergence, studies, slopes=[0.5, 1]), studies["euler"].plot):
        figure, ax = plt.subplots(figsize=size, layout=layout)
        draw(ax=ax)
        figure.canvas.draw()
        box = ax.get_legend().get_window_extent()
        for line in ax.lines:
            corners = ax.transData.transform(line.get_xydata())
            assert not box.count_contains(np.linspace(corners[:-1], corners[1:]).reshape(-1, 2))
        assert not any(text.get_window_extent().overlaps(box) for text in ax.texts)
        assert figure.bbox.count_contains(box.corners()) == 4


@pytest.mark.parametrize("size", [3e-9, 0.15, 7e5])
@pytest.mark.parametrize("spread", [1 + 1e-9, 1.05, 1.6, 4, 30])
def test_tick_labels_are_true_and_distinct(size, spread):
    curve = Curve(np.array([0.10001, 0.10002, 0.3]), size * np.array([[1], [1], [spread]]))
    (ax,) = loglog(Panel("", {"": curve})).axes
    ax.figure.draw_without_rendering()
    low, high = ax.get_ylim()
    ticks = [tick for tick in ax.get_yticklabels() if low <= tick.get_position()[1] <= high]
    texts = [re.sub(r"\\times10\^\{(.*)\}", r"e\1", tick.get_text().strip("$")) for tick in ticks]
    assert len(set(texts)) == len(texts) > 1
    np.testing.assert_allclose(list(map(float, texts)), [tick.get_position()[1] for tick in ticks])
    assert len({tick.get_text() for tick in ax.get_xticklabels()}) == 3


def test_the_corners_of_a_cavity_do_not_set_its_pressures_scale():
    cavity = cp.Problem(wall=lambda x: [(x[1] > 0.999) * (np.abs(x[0] - 0.5) < 0.499), 0])
    space = cp.MixedSpace(cp.unit_square(16), element="taylor-hood")
    (image,) = cp.solve(cavity, space, cp.BrownianPaths(1, 2)).plot("pressure").collections
    shades = np.abs(image.get_array()) / image.norm.vmax
    assert np.mean(shades > 0.1) > 0.3 and np.mean(shades > 1) < 0.1
    assert image.colorbar.extend == "both"
    (image,) = (
        cp.solve(
            PAPER, cp.MixedSpace(cp.unit_square(16), element="taylor-hood"), cp.BrownianPaths(1, 8)
        )
        .plot("pressure")
        .collections
    )
    assert image.norm.vmax == np.abs(image.get_array()).max()


def test_a_slice_through_the_middle_is_titled_without_round_off():
    mesh = cp.unit_cube(3).translated([0, 0, -0.5]).scaled([0.06] * 3)
    flow = cp.solve(cp.Problem(), cp.MixedSpace(mesh), cp.BrownianPaths(1, 1))
    assert flow.plot().get_title().endswith("$z$ = 0")
