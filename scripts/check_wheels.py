"""Check that every pinned package has a wheel for each supported Python and system.

It only resolves the requirements, and installs nothing.
"""

import subprocess
from itertools import product

from install import ROOT, UV, supported_pythons, use_pips_index

PLATFORMS = ["x86_64-manylinux_2_28", "aarch64-apple-darwin", "x86_64-pc-windows-msvc"]


def main() -> None:
    use_pips_index()
    pythons = supported_pythons()
    for python, platform in product(pythons, PLATFORMS):
        command = [*UV, "pip", "compile", "-q", "pyproject.toml"]
        command += ["--all-extras", "-c", "constraints.txt", "--only-binary", ":all:"]
        command += ["--python-version", python, "--python-platform", platform]
        command += ["--no-python-downloads"]  # uv would fetch each Python that it resolves for
        if subprocess.run(command, cwd=ROOT, stdout=subprocess.DEVNULL, check=False).returncode:
            raise SystemExit(f"The pins lack a wheel for Python {python} on {platform}.")
    print(f"The pins have wheels for Python {', '.join(pythons)} on Linux, macOS and Windows.")


if __name__ == "__main__":
    main()
