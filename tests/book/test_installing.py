"""From the code to an environment that runs it: the Makefile, and the installation."""

import ast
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
  *"-m pip"*) touch .venv/bin/uv .venv/uv-for-{version} ;;
  *"import uv"*) [ -f .venv/uv-for-{version} ] || exit 1 ;;
  *pytest*) env | grep ^PYTEST_ >> calls ;;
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


def test_an_environment_whose_python_was_upgraded_in_place_is_made_anew(project):
    assert make(project, "book", PYTHON="python3.13")
    program = project.with_name("python3.13")
    program.write_text(PYTHON.format(version="3.14", program=program))
    calls = make(project, "book")
    assert "3.14 -m venv --clear .venv" in calls and "install.py book" in calls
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


def failed_installation(folder, url, **variables):
    """What is said when a package is wanted that no index has, under the settings in ``folder``."""
    pytest.importorskip("uv")
    variables |= {
        "HOME": str(folder),
        "HTTPS_PROXY": url,
        "UV_HTTP_RETRIES": "0",
        "PIP_CONFIG_FILE": str(folder / "pip.conf"),
        "UV_CONFIG_FILE": str(folder / "uv.toml"),
    }
    (folder / "uv.toml").touch()
    script = shutil.copytree(ROOT / "scripts", folder / "scripts") / "install.py"
    shutil.copy(ROOT / "pyproject.toml", folder)
    (folder / "constraints.txt").write_text("numpy==0.0.1\n")
    command = [sys.executable, script, "package", "book"]
    done = subprocess.run(command, env=variables, capture_output=True, text=True, check=False)
    assert done.returncode
    return done.stderr


@pytest.mark.parametrize("index", ["pip.conf", "PIP_INDEX_URL", "uv.toml", "UV_DEFAULT_INDEX"])
def test_uv_asks_its_own_index_or_else_pips_and_a_failure_blames_no_python(index, server, tmp_path):
    url = f"http://127.0.0.1:{server.server_port}"
    (tmp_path / "pip.conf").write_text(f"[global]\nindex-url = {url}/pip.conf\n")
    (tmp_path / "uv.toml").write_text(f'index-url = "{url}/uv.toml"' if index == "uv.toml" else "")
    variables = {index: f"{url}/{index}"} if index.isupper() else {}
    said = failed_installation(tmp_path, url, **variables)
    assert server.asked == {index}
    assert "Could not reach the package index" in said and "PYTHON=" not in said


def test_pips_extra_index_is_asked_and_passed_over_if_it_fails(server, tmp_path):
    url = f"http://127.0.0.1:{server.server_port}"
    settings = f"[global]\nindex-url = {url}/main\nextra-index-url = {url}/extra\n"
    (tmp_path / "pip.conf").write_text(settings)
    last_try = failed_installation(tmp_path, url).partition("without pip's extra index")[2]
    assert server.asked == {"main", "extra"}
    assert "/main" in last_try and "/extra" not in last_try


@pytest.fixture
def told_to_uv(tmp_path):
    """The variables that uv gets, from a pip.conf of the user's, one of the run's, and others."""
    pytest.importorskip("uv")
    program = "import install, os; install.use_pips_index(); print(dict(os.environ))"

    def told(users="", runs=None, **variables):
        (tmp_path / "pip").mkdir()
        (tmp_path / "pip" / "pip.conf").write_text(users)
        if runs is not None:
            (tmp_path / "pip.conf").write_text(runs)
            variables["PIP_CONFIG_FILE"] = str(tmp_path / "pip.conf")
        variables |= dict.fromkeys(["HOME", "XDG_CONFIG_HOME"], str(tmp_path))
        command = [sys.executable, "-c", program]
        printed = subprocess.check_output(command, cwd=ROOT / "scripts", env=variables, text=True)
        return ast.literal_eval(printed)

    return told


def test_pips_settings_reach_uv_and_no_password_reaches_pips_log(told_to_uv, tmp_path):
    index = "https://reader:not-a-secret@mirror.invalid/simple"
    told = told_to_uv(
        f"[global]\nindex-url = {index}\nlog = {tmp_path}/pip.log\nquiet = 1\n"
        "proxy = http://proxy.invalid:3128\ncert = ~/ours.pem\n"
        "extra-index-url =\n  https://one.invalid\n  https://two.invalid\n"
    )
    assert not (tmp_path / "pip.log").exists()
    assert told["UV_DEFAULT_INDEX"] == index
    assert told["UV_INDEX"] == "https://one.invalid https://two.invalid"
    assert told["HTTPS_PROXY"] == "http://proxy.invalid:3128"
    assert told["SSL_CERT_FILE"] == str(tmp_path / "ours.pem")


def test_the_index_is_the_one_that_pip_would_take(told_to_uv):
    users = "[global]\nindex-url = https://users.invalid\n"
    runs = "[global]\nindex-url = https://any.invalid\n[install]\nindex-url = https://run.invalid\n"
    assert told_to_uv(users, runs)["UV_DEFAULT_INDEX"] == "https://run.invalid"


def test_pips_way_to_the_network_serves_uvs_own_index_too(told_to_uv):
    told = told_to_uv(
        "[global]\nextra-index-url = https://extra.invalid\nproxy = http://proxy.invalid\n",
        UV_DEFAULT_INDEX="https://own.invalid",
        PIP_CERT="~/ours.pem",
    )
    assert told["HTTPS_PROXY"] == "http://proxy.invalid" and "UV_INDEX" not in told
    assert told["SSL_CERT_FILE"].endswith("ours.pem")


@pytest.mark.parametrize("variable", ["REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"])
def test_pips_bundle_of_certificates_reaches_uv(told_to_uv, variable):
    told = told_to_uv("[global]\ncert = other.pem\n", **{variable: "bundle.pem"})
    assert told["SSL_CERT_FILE"] == "bundle.pem"


def test_a_certificate_error_gets_its_own_advice():
    message = "error sending request for url\n  Caused by: invalid peer certificate: UnknownIssuer"
    assert "global.cert" in install.advice(message, "3.11", ["book"])


def test_another_python_is_advised_only_where_it_can_help():
    no_wheel = "No solution found: numpy has no usable wheels"
    assert "make PYTHON=python3.13 lab" in install.advice(no_wheel, "3.99", ["lab"])
    assert "Python" not in install.advice(no_wheel, "3.11", ["lab"])
    assert "Python" not in install.advice("Failed to fetch: an address", "3.99", ["lab"])
