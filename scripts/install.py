"""Install the project and one of its extras for this Python, at the pinned versions.

The Makefile calls it as ``install.py EXTRA GOAL...``, where the goals are those given to make.
"""

import ast
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
UV = [sys.executable, "-m", "uv"]
CLASSIFIER = "Programming Language :: Python :: "
# Without a wheel, these would compile for minutes and then most likely fail.
NEVER_COMPILED = "matplotlib,numpy,pandas,scipy"
# The settings by which pip reaches its index, and the variables that tell uv the same.
UV_VARIABLES = {
    "index-url": "UV_DEFAULT_INDEX",
    "trusted-host": "UV_INSECURE_HOST",
    "cert": "SSL_CERT_FILE",
}
NETWORK_ERROR = re.compile("Failed to (fetch|download)|error sending request")


def supported_pythons() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return [line.removeprefix(CLASSIFIER) for line in project["classifiers"] if CLASSIFIER in line]


def use_pips_index() -> None:
    """Have uv, which reads none of pip's settings, use pip's index unless it has its own."""
    settings = _pip_settings()
    if "index-url" not in settings or _uv_has_an_index():
        return
    for name, variable in UV_VARIABLES.items():
        if name in settings:
            os.environ.setdefault(variable, " ".join(settings[name].split()))


def _pip_settings() -> dict[str, str]:
    """What ``pip install`` would use. Each section overrides those before it."""
    command = [sys.executable, "-m", "pip", "config", "list"]
    listing = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    settings = {}
    for section in ("global", "install", ":env:"):
        for name, value in re.findall(rf"^{section}\.([\w-]+)=(.*)", listing, re.M):
            settings[name] = ast.literal_eval(value)
    return settings


def _uv_has_an_index() -> bool:
    """Whether uv names other indexes with the reader's settings than with none."""
    command = [*UV, "pip", "compile", "--offline", "--no-header", "--emit-index-url", "-"]
    bare = {name: value for name, value in os.environ.items() if not name.startswith("UV_")}
    theirs = subprocess.run(command, input=b"", capture_output=True, check=False)
    default = subprocess.run(
        [*command, "--no-config"], input=b"", capture_output=True, check=False, env=bare
    )
    return theirs.stdout != default.stdout


def advice(message: str, python: str, goals: list[str]) -> str:
    """What to do after uv has failed with this ``message``."""
    if NETWORK_ERROR.search(message):
        return (
            "Could not reach the package index. Check the network, or name a mirror: "
            "python3 -m pip config set global.index-url URL"
        )
    supported = supported_pythons()
    if python in supported:
        return "Could not install the packages. The message above gives the cause."
    return (
        f"Could not install for Python {python}. If a package has no wheel for it, use one of "
        f"Python {supported[0]} to {supported[-1]}: make PYTHON=python3.13 {' '.join(goals)}"
    )


def main(extra: str, *goals: str) -> None:
    use_pips_index()
    project = "." if extra == "package" else f".[{extra}]"
    command = [*UV, "pip", "install", "-q", "--compile-bytecode", "--python", sys.executable]
    command += ["--only-binary", NEVER_COMPILED, "-c", "constraints.txt", "-e", project]
    done = subprocess.run(command, cwd=ROOT, stderr=subprocess.PIPE, text=True, check=False)
    sys.stderr.write(done.stderr)
    if done.returncode:
        python = f"{sys.version_info.major}.{sys.version_info.minor}"
        raise SystemExit(advice(done.stderr, python, list(goals)))


if __name__ == "__main__":
    main(*sys.argv[1:])
