"""From the code to an environment that runs it: the Makefile, and the installation."""

import os
import shutil
import subprocess
import sys
from functools import partial

import pytest
from helpers import ROOT

pytestmark = pytest.mark.skipif(
    not shutil.which("make") or sys.platform == "win32", reason="needs make and sh"
)

# A stand-in for Python {version}. It logs its calls, and installs for every version but 3.99.
PYTHON = """#!/bin/sh
echo "{version} $*" >> calls
case "$*" in
  *base_prefix*) echo "Python {version}" ;;
  "-m venv"*)
    [ "$3" = --clear ] && rm -rf .venv
    mkdir -p .venv/bin
    ln -sf {program} .venv/bin/python
    touch .venv/bin/pip .venv/pip-for-{version}
    echo "VIRTUAL_ENV='$PWD/.venv'" > .venv/bin/activate ;;
  *get_python_version*) echo {version} ;;
  *"import pip"*) [ -f .venv/pip-for-{version} ] || exit 1 ;;
  *" uv") ln -sf {program} .venv/bin/uv ;;
  *pytest*) env | grep ^PYTEST_ >> calls ;;
  *"pip install"*) [ {version} != 3.99 ] && [ -z "$OFFLINE" ] || exit 1 ;;
  *jupyter-book*) mkdir -p _build ;;
esac
exit 0
"""


@pytest.fixture
def project(tmp_path):
    folder = tmp_path / "a project"
    for name in ("book/_ext", "src/companion"):
        (folder / name).mkdir(parents=True)
    for name in ("Makefile", "pyproject.toml", "constraints.txt", "_config.yml", "_toc.yml"):
        shutil.copy(ROOT / name, folder)
    for name, version in [("python3", "3.99"), ("python3.13", "3.13")]:
        program = tmp_path / name
        program.write_text(PYTHON.format(version=version, program=program))
        program.chmod(0o755)
    return folder


def make(folder, *arguments, **variables):
    """The calls of Python that make leads to, or None if it fails."""
    (folder / "calls").write_text("")
    variables["PATH"] = f"{folder.parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(["make", *arguments], cwd=folder, env=variables, check=False)
    return None if done.returncode else (folder / "calls").read_text()


def test_only_another_python_on_the_command_line_makes_the_environment_anew(project):
    assert not make(project, "book")
    assert "3.13 -m venv --clear" in make(project, "PYTHON=python3.13", "book")

    (project / ".venv" / "mine").touch()
    assert make(project, ".venv/has-lab")
    assert make(project, "PYTHON=python3.13", "book")
    assert make(project, "book", PYTHON="python3")
    assert not make(project, "PYTHON=absent", "book")
    assert (project / ".venv" / "mine").exists()
    assert not make(project, "PYTHON=python3", "book")


@pytest.mark.parametrize("move", [partial(shutil.copytree, symlinks=True), shutil.move])
def test_an_environment_from_another_folder_is_made_anew_with_its_python(project, move):
    assert make(project, "book", PYTHON="python3.13")
    (project / ".venv" / "mine").touch()
    other = move(project, project.with_name("another"))
    calls = make(other, "book")
    assert "3.13 -m venv --clear" in calls and "-e .[book]" in calls
    assert not (other / ".venv" / "mine").exists()
    assert "pip install" not in make(other, "book")
    if project.exists():
        assert (project / ".venv" / "mine").exists()
        assert "pip install" not in make(project, "book")


def test_an_environment_whose_python_was_upgraded_in_place_is_made_anew(project):
    assert make(project, "book", PYTHON="python3.13")
    program = project.with_name("python3.13")
    program.write_text(PYTHON.format(version="3.14", program=program))
    calls = make(project, "book")
    assert "3.14 -m venv --clear .venv" in calls and "-e .[book]" in calls
    assert "-m venv" not in make(project, "book")


def test_an_environment_that_the_reader_made_is_kept(project):
    subprocess.run([project.with_name("python3.13"), "-m", "venv"], cwd=project, check=True)
    assert "--clear" not in make(project, "book")


@pytest.mark.parametrize("goal", ["test", "test-notebooks"])
def test_pytest_gets_none_of_the_readers_options(project, goal):
    options = {"PYTEST_ADDOPTS": "--ff --nbval-lax", "PYTEST_PLUGINS": "randomly"}
    calls = make(project, goal, PYTHON="python3.13", **options)
    assert "-m pytest" in calls and "PYTEST_" not in calls


def test_the_pdf_builds_the_book_again_only_for_a_newer_source(project):
    def builds_after_writing(name):
        path = project / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
        later = (project / "_build" / "built").stat().st_mtime + 100
        os.utime(path, (later, later))
        calls = make(project, "pdf")
        path.unlink()
        assert "make_pdf.py" in calls
        return "jupyter-book" in calls

    (project / "book" / "9-your-problem copy.ipynb").touch()
    assert "jupyter-book" in make(project, "PYTHON=python3.13", "pdf")
    assert not builds_after_writing("src/companion/__pycache__/cli.cpython-313.pyc")
    assert not builds_after_writing("book/_ext/__pycache__/kernels.cpython-313.pyc")
    assert not builds_after_writing("book/.ipynb_checkpoints/index-checkpoint.ipynb")
    assert not builds_after_writing("book/downloads/table1.csv")
    assert builds_after_writing("book/index.ipynb")
    assert builds_after_writing("src/companion/book/data/channel.msh")


def installed(calls):
    """The last argument of each call of pip."""
    return [line.split()[-1] for line in calls.splitlines() if "pip install" in line]


def test_each_goal_installs_what_it_needs_once_and_only_two_need_uv(project):
    calls = make(project, "book", PYTHON="python3.13")
    assert "--only-binary matplotlib,numpy,pandas,scipy -c constraints.txt -e .[book]" in calls
    assert installed(calls) == [".[book]"]
    assert installed(make(project, "book")) == []
    assert installed(make(project, "benchmark", "test")) == [".", ".[suite]"]
    assert installed(make(project, "lock")) == ["uv"]
    assert installed(make(project, "install-check")) == [".[build]"]


def test_a_failure_advises_another_python_only_where_that_can_help(project, capfd):
    assert not make(project, "lab")
    assert "make PYTHON=python3.13 lab" in capfd.readouterr().err
    assert not make(project, "PYTHON=python3.13", "book", OFFLINE="1")
    assert "PYTHON=" not in capfd.readouterr().err
    assert installed(make(project, "book")) == [".[book]"]
