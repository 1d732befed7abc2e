"""From the code to an environment that runs it: the Makefile, and the installation."""

import os
import shutil
import subprocess
import sys
import threading
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer

import install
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
    echo "VIRTUAL_ENV='$PWD/.venv'" > .venv/bin/activate ;;
  *"-m pip"*) touch .venv/bin/uv ;;
  *install.py*) [ {version} != 3.99 ] || exit 1 ;;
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
    assert "3.13 -m venv --clear" in calls and "install.py book" in calls
    assert not (other / ".venv" / "mine").exists()
    assert "install.py" not in make(other, "book")
    if project.exists():
        assert (project / ".venv" / "mine").exists()
        assert "install.py" not in make(project, "book")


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


class BrokenIndex(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.add(self.path.split("/")[1])
        self.send_error(500)

    def do_CONNECT(self):  # as the proxy for every other address
        self.send_error(403)


@pytest.fixture
def server():
    with HTTPServer(("127.0.0.1", 0), BrokenIndex) as server:
        server.asked = set()
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("index", ["pip.conf", "PIP_INDEX_URL", "uv.toml", "UV_DEFAULT_INDEX"])
def test_uv_asks_its_own_index_or_else_pips_and_a_failure_blames_no_python(index, server, tmp_path):
    pytest.importorskip("uv")
    url = f"http://127.0.0.1:{server.server_port}"
    variables = {
        "HOME": str(tmp_path),
        "HTTPS_PROXY": url,
        "UV_HTTP_RETRIES": "0",
        "PIP_CONFIG_FILE": str(tmp_path / "pip.conf"),
        "UV_CONFIG_FILE": str(tmp_path / "uv.toml"),
    }
    (tmp_path / "pip.conf").write_text(f"[global]\nindex-url = {url}/pip.conf\n")
    (tmp_path / "uv.toml").write_text(f'index-url = "{url}/uv.toml"' if index == "uv.toml" else "")
    if index.isupper():
        variables[index] = f"{url}/{index}"
    # A project that needs a package, so that the index is asked and nothing can be installed.
    script = shutil.copytree(ROOT / "scripts", tmp_path / "scripts") / "install.py"
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    (tmp_path / "constraints.txt").write_text("numpy==0.0.1\n")

    command = [sys.executable, script, "package", "book"]
    done = subprocess.run(command, env=variables, capture_output=True, text=True, check=False)
    assert server.asked == {index}
    assert done.returncode and "Could not reach the package index" in done.stderr
    assert "PYTHON=" not in done.stderr


def test_another_python_is_advised_only_where_it_can_help():
    no_wheel = "No solution found: numpy has no usable wheels"
    assert "make PYTHON=python3.13 lab" in install.advice(no_wheel, "3.99", ["lab"])
    assert "Python" not in install.advice(no_wheel, "3.11", ["lab"])
    assert "Python" not in install.advice("Failed to fetch: an address", "3.99", ["lab"])
