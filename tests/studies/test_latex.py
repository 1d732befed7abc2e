"""Tables that can go into a paper."""

import io
import re
import shutil
import subprocess

import numpy as np
import pytest
from matplotlib import pyplot as plt

import companion as cp
from companion.display import legends

PROBLEM = cp.Problem(viscosity=0.02, noise=cp.PointwiseNoise(np.tanh), force=lambda t, x: [x[1], 0])


def columns(text):
    rows = [line.removesuffix(r" \\").split(" & ") for line in text.splitlines()]
    return list(zip(*(row for row in rows if re.match(r"\$\d", row[0])), strict=True))


def number(cell):
    return float(re.sub(r"\\times10\^\{(.*)\}", r"e\1", cell.strip("$")))


@pytest.mark.parametrize("size", [1e-9, 2e-3, 0.03, 1, 1e4, 1e6])
def test_a_column_has_one_format_in_math_mode(square, size):
    problem = cp.Problem(noise=cp.LinearNoise(1), force=lambda t, x: [size * np.exp(x[1]), 0])
    study = cp.time_convergence(problem, square, cp.BrownianPaths(4, 256), [2, 16, 128])
    for norm, errors in study.errors.items():
        _, cells, orders = columns(cp.to_latex(study, norms=[norm]))
        assert len({"times" in cell for cell in cells}) == 1
        assert all(re.fullmatch(r"\$[^$,e]+\$", c.replace("times", "")) for c in cells + orders[1:])
        np.testing.assert_allclose(list(map(number, cells)), errors, rtol=1e-3)


@pytest.mark.parametrize(
    ("pressure", "symbol", "html"),
    [
        ("endpoint", r"L^1_t L^2_x(p)$", "(p)<"),
        ("mean", r"L^1_t L^2_x(\tilde{p})$", "(p\N{COMBINING TILDE})<"),
        ("integrated", r"L^1_t L^2_x(P)$", "(P)<"),
        ("final", r"L^1_\omega L^2_x(P(T))$", "(P(T))<"),
    ],
)
def test_each_pressure_has_its_symbol(square, paths, pressure, symbol, html):
    study = cp.time_convergence(PROBLEM, square, paths, [4], pressure=pressure)
    assert symbol in cp.to_latex(study) and html in study._repr_html_()


def test_notes_come_with_the_norms_that_they_concern():
    shear = cp.Problem(initial=lambda x: [np.sin(2 * np.pi * x[1]), 0])
    study = cp.time_convergence(shear, cp.FourierSpace(4), cp.BrownianPaths(1, 8), [4])
    assert r"pressure\_l1\_l2: the order is undefined" in cp.to_latex(study)
    assert "undefined" not in cp.to_latex(study, norms=["velocity_l2_l2"])


def test_several_studies_stand_side_by_side(square, paths):
    names = {"euler": "euler", "my_scheme, 50% & $\\theta_1$": "milstein"}
    studies = cp.compare_schemes(
        PROBLEM, square, paths, [2, 4], names, pressure="integrated", reference="half"
    )
    text = cp.to_latex(studies, norms=["velocity_l2_h1"])
    assert r"{c}{Euler} & \multicolumn{2}{c}{my\_scheme, 50\% \& $\theta_1$}" in text
    for cells, study in zip(columns(text)[1::2], studies.values(), strict=True):
        np.testing.assert_allclose(list(map(number, cells)), study.errors.iloc[:, 0], rtol=1e-3)
    assert cp.to_latex(studies).count("{Euler}") == 4


def test_studies_with_other_levels_leave_gaps(square, paths):
    studies = [cp.time_convergence(PROBLEM, square, paths, steps) for steps in ([2, 4], [4, 8])]
    sizes, first, _, second, _ = columns(cp.to_latex(studies, norms=["velocity_l2_h1"]))
    assert sizes == ("$1/2$", "$1/4$", "$1/8$")
    assert (first[2], second[0], first[1]) == ("", "", second[1])


def test_intervals_give_each_order_its_spread_and_the_number_of_samples(square, paths):
    study = cp.time_convergence(PROBLEM, square, paths, [2, 4, 8], pressure="integrated")
    for norm, orders in study.orders.items():
        text = cp.to_latex(study, norms=[norm], intervals=True)
        _, _, (first, *cells) = columns(text)
        found = np.array([list(map(number, cell.split(r" \pm "))) for cell in cells])
        low, high = study.order_intervals()[norm].to_numpy()[1:].T
        np.testing.assert_allclose(found[:, 0], orders.iloc[1:], atol=0.005)
        np.testing.assert_allclose(found[:, 1], np.ceil(100 * (high - low) / 2) / 100)
        assert first == "" and r"6 samples, with pressure=``integrated''; $\pm$ gives 95" in text
    assert "pm" not in cp.to_latex(study) and "samples" not in cp.to_latex(study)

    fewer = cp.time_convergence(PROBLEM, square, paths[:3], [2, 4], pressure="integrated")
    text = cp.to_latex({"a": study, "b": fewer, "c": study}, intervals=True)
    assert "a, c: 6 samples" in text and "b: 3 samples" in text and "{lrrrr}" in text
    with pytest.raises(ValueError, match="at least 2 samples"):
        cp.to_latex(cp.time_convergence(PROBLEM, square, paths[0], [2, 4]), intervals=True)


NU = "\N{GREEK SMALL LETTER NU}"
# Names that are LaTeX already, and names with what LaTeX must be given to show them as typed.
VALID = [
    r"$\sigma = 5\%$",
    r"$\theta=\frac12$",
    r"\(k_1 \le 1\)",
    r"5\,\% of $\#\{j\}$",
    r"\textbf{ours}, {\small \LaTeX}",
    r"Test~1 of L\'evy \& It\^o, M\"uller \& G\"obel",
    r"Vo \cite{vo_milstein}",
    "Lévy--Itô",
    r"\ensuremath{u_{h}^n}",
    r"\ensuremath{\frac{\hat{u}_{h}^{n}}{\{2\}}} and $\tilde{p}_{h}$",
    r"\cite[p.~3]{vo_milstein}, \makebox[1cm]{a}",
]
NAMES = {name: name for name in VALID} | {
    f"{NU} = 0.01": r"$\nu$ = 0.01",
    "\N{MATHEMATICAL ITALIC SMALL NU} ≤ Δt": r"$\nu$ $\leq$ $\Delta$t",
    f"${NU}k ≥ 10⁻⁶$": r"$\nu{}k \geq{} 10^-{}^6{}$",
    "u₀, 90°, $k²$": r"u$_0$, 90{\textdegree}, $k\mbox{{\texttwosuperior}}$",
    r"\emph{my_run} at 5%": r"\emph{my\_run} at 5\%",
    r"runs\new {a} ~1": r"runs\textbackslash{}new \{a\} \textasciitilde{}1",
    "_old #2, k^2 < 5 $": r"\_old \#2, k\textasciicircum{}2 $<$ 5 \$",
    "p\N{COMBINING TILDE}, $p\N{COMBINING TILDE}^n$": r"\~p, $\ensuremath{\tilde{p}}^n$",
    f"x\N{COMBINING MACRON}, {NU}\N{COMBINING TILDE}": r"\=x, \ensuremath{\tilde{\nu{}}}",
    'the "best"': "the ``best''",
}
ALPHABET = "".join(map(chr, [*range(0x391, 0x3A2), *range(0x3A3, 0x3AA), *range(0x3AC, 0x3CF)]))
SIGNS = "éϵϑϕ≤≥≠≈≪∞∂∇√·±→∈‖½µ…\N{MINUS SIGN}\N{MULTIPLICATION SIGN}\N{INCREMENT}"
HARD_NAMES = [*NAMES, ALPHABET, SIGNS, f"${ALPHABET}$", f"${SIGNS}$"]


def needs(*programs):
    missing = [program for program in programs if not shutil.which(program)]
    return pytest.mark.skipif(bool(missing), reason=f"needs {' and '.join(missing)}")


@pytest.fixture(scope="module")
def study(square, paths):
    return cp.time_convergence(PROBLEM, square, paths, [2, 4], pressure="integrated")


@pytest.mark.parametrize(("name", "expected"), NAMES.items())
def test_a_name_becomes_latex_in_tables_and_under_usetex(study, name, expected):
    assert rf"\multicolumn{{2}}{{c}}{{{expected}}}" in cp.to_latex({name: study})
    line = plt.Line2D([], [])
    with plt.rc_context({"text.usetex": True}):
        legends.name(line, name)
    assert line.get_label() == expected


@needs("pdflatex")
def test_pdflatex_compiles_every_name_and_note(study, square, tmp_path):
    strong = cp.paper_problem(alpha=2)
    noted = cp.time_convergence(strong, square, cp.BrownianPaths(4, 16), [4, 8], reference=16)
    table = cp.to_latex(dict.fromkeys(HARD_NAMES, noted) | {"quiet": study})
    assert "cannot bound them" in table and "has only 16 steps" in table
    table += cp.to_latex(study, intervals=True)
    document = rf"\documentclass{{article}}\begin{{document}}{table}\end{{document}}"
    (tmp_path / "table.tex").write_text(document, encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "table.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
    log = (tmp_path / "table.log").read_text(encoding="latin-1")
    assert done.returncode == 0, log[-1000:]
    assert "Missing character" not in log and "invalid in math mode" not in log


@needs("latex", "dvipng")
def test_a_figure_draws_under_usetex(study):
    plt.switch_backend("agg")
    names = [r"$\theta=\frac12$", f"{NU} = 0.01", "_old #2, k^2 < 5 $"]
    with plt.rc_context({"text.usetex": True}):
        ax = cp.plot_convergence(dict.fromkeys(names, study), slopes=[-0.5])
        ax.figure.savefig(io.BytesIO())
    plt.close(ax.figure)
    assert [text.get_text() for text in ax.figure.legends[0].get_texts()] == [
        NAMES[name] for name in names
    ]
