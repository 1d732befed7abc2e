"""Which files belong to the project, as against those that a reader keeps beside them."""

import re
import subprocess
from pathlib import Path

FILE_LIST = "FILES.txt"  # the source archive holds it, since there is no git to ask


def pages(root: Path) -> list[str]:
    """The pages that the book's table of contents names, such as ``book/index``."""
    contents = (root / "_toc.yml").read_text(encoding="utf-8")
    entries = re.findall(r"^[- ]*(?:root|file): *([^#\n]+)", contents, re.M)
    return [re.sub(r"\.(ipynb|md)$", "", entry.strip(" '\"")) for entry in entries]


def chapters(root: Path) -> list[Path]:
    """The book's pages that are notebooks."""
    notebooks = [root / f"{name}.ipynb" for name in pages(root)]
    return [path for path in notebooks if path.exists()]


def project_files(root: Path) -> list[str]:
    """The files that git tracks, or that an unpacked archive came with. Empty if neither knows."""
    names = _listed(root)
    if not names or (root / ".git").exists():
        names = _tracked(root) or names
    return [name for name in names if name != FILE_LIST and (root / name).is_file()]


def _listed(root: Path) -> list[str]:
    path = root / FILE_LIST
    return path.read_text(encoding="utf-8").splitlines() if path.exists() else []


def _tracked(root: Path) -> list[str]:
    try:
        listing = subprocess.run(
            ["git", "ls-files", "-z"], cwd=root, capture_output=True, check=True
        )
    except (OSError, subprocess.CalledProcessError):  # no git, or no repository
        return []
    return listing.stdout.decode().split("\0")[:-1]
