"""Install the project and one of its extras for this Python, at the pinned versions.

The Makefile calls it as ``install.py EXTRA GOAL...``, where the goals are those given to make.
"""

import json
import os
import re
import subprocess
import sys
import tomllib
from functools import partial
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
UV = [sys.executable, "-m", "uv"]
CLASSIFIER = "Programming Language :: Python :: "
# Without a wheel, these would compile for minutes and then most likely fail.
NEVER_COMPILED = "matplotlib,numpy,pandas,scipy"
# The options by which pip reaches its indexes, and the variables that tell uv the same.
NETWORK_VARIABLES = {
    "SSL_CERT_FILE": "cert",
    "HTTPS_PROXY": "proxy",
    "HTTP_PROXY": "proxy",
    "UV_INSECURE_HOST": "trusted_hosts",
}
INDEX_VARIABLES = {"UV_DEFAULT_INDEX": "index_url", "UV_INDEX": "extra_index_urls"}
# Only pip's own parser knows which setting wins. "pip config get" reads just one of pip's files,
# and "pip config list" would write an index's password to pip's log.
PRINT_PIPS_OPTIONS = """
import json
from pip._internal.commands import create_command
print(json.dumps(vars(create_command("install").parse_args([])[0]), default=str))
"""
CERTIFICATE_ERROR = re.compile("invalid peer certificate")
NETWORK_ERROR = re.compile("Failed to (fetch|download)|error sending request")


def supported_pythons() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return [line.removeprefix(CLASSIFIER) for line in project["classifiers"] if CLASSIFIER in line]


def use_pips_index() -> None:
    """Have uv, which reads none of pip's settings, follow them unless it has its own."""
    options = _pip_options()
    variables = NETWORK_VARIABLES if _uv_has_an_index() else NETWORK_VARIABLES | INDEX_VARIABLES
    for variable, name in variables.items():
        value = options.get(name)
        if not value or os.environ.get(variable) or os.environ.get(variable.lower()):
            continue
        os.environ[variable] = value if isinstance(value, str) else " ".join(value)
        if variable == "UV_INDEX":  # like pip, look for a pinned version on every index
            os.environ.setdefault("UV_INDEX_STRATEGY", "unsafe-best-match")


def _pip_options() -> dict[str, Any]:
    """The options that ``pip install`` would run with, or none if pip cannot tell."""
    command = [sys.executable, "-c", PRINT_PIPS_OPTIONS]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        print("Could not read pip's settings, so only uv's own apply.", file=sys.stderr)
        return {}
    options = json.loads(done.stdout)
    if bundle := os.environ.get("REQUESTS_CA_BUNDLE") or os.environ.get("CURL_CA_BUNDLE"):
        options["cert"] = bundle
    return options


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
    if CERTIFICATE_ERROR.search(message):
        return (
            "The package index's certificate is not trusted. Name the file with your network's "
            "certificates: python3 -m pip config set global.cert FILE, or SSL_CERT_FILE if that "
            "variable is set"
        )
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
    has_own_extras = "UV_INDEX" in os.environ
    use_pips_index()
    project = "." if extra == "package" else f".[{extra}]"
    command = [*UV, "pip", "install", "-q", "--compile-bytecode", "--python", sys.executable]
    command += ["--only-binary", NEVER_COMPILED, "-c", "constraints.txt", "-e", project]
    install = partial(subprocess.run, command, cwd=ROOT, stderr=subprocess.PIPE, text=True)
    done = install()
    # pip passes over an extra index that it cannot reach, but uv stops there.
    if done.returncode and not has_own_extras and os.environ.pop("UV_INDEX", None):
        sys.stderr.write(f"{done.stderr}Trying again without pip's extra index.\n")
        done = install()
    sys.stderr.write(done.stderr)
    if done.returncode:
        python = f"{sys.version_info.major}.{sys.version_info.minor}"
        raise SystemExit(advice(done.stderr, python, list(goals)))


if __name__ == "__main__":
    main(*sys.argv[1:])
