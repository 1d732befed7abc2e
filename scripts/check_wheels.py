"""Check that every pinned package has a wheel for each supported Python and system.

It only resolves the requirements, and installs nothing.
"""

import subprocess
import sys
import tomllib
from itertools import product
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CLASSIFIER = "Programming Language :: Python :: "
PLATFORMS = ["x86_64-manylinux_2_28", "aarch64-apple-darwin", "x86_64-pc-windows-msvc"]


def supported_pythons() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return [line.removeprefix(CLASSIFIER) for line in project["classifiers"] if CLASSIFIER in line]


def main() -> None:
    pythons = supported_pythons()
    for python, platform in product(pythons, PLATFORMS):
        command = [sys.executable, "-m", "uv", "pip", "compile", "-q", "pyproject.toml"]
        command += ["--all-extras", "-c", "constraints.txt", "--only-binary", ":all:"]
        command += ["--python-version", python, "--python-platform", platform]
        command += ["--no-python-downloads"]  # uv would fetch each Python that it resolves for
        if subprocess.run(command, cwd=ROOT, stdout=subprocess.DEVNULL, check=False).returncode:
            raise SystemExit(f"The pins lack a wheel for Python {python} on {platform}.")
    print(f"The pins have wheels for Python {', '.join(pythons)} on Linux, macOS and Windows.")


if __name__ == "__main__":
    main()
