"""Install the package in each documented way, in a clean environment outside the checkout."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZipFile

import yaml

ROOT = Path(__file__).resolve().parents[1]

sys.path.insert(0, str(ROOT / "book" / "_ext"))
from project_files import project_files  # noqa: E402
from source_code import NAME, NO_ARCHIVE, write_archive  # noqa: E402

RESULTS = ["table1.csv", "table1.tex", "figure1.pdf", "figure1.png", "figure2.pdf", "figure2.png"]


def run(*command: str | Path, cwd: Path) -> None:
    subprocess.run(command, cwd=cwd, check=True)


def install(folder: Path, *requirements: str | Path, cwd: Path) -> Path:
    """A new environment in ``folder``, and its directory of programs."""
    run(sys.executable, "-m", "venv", folder, cwd=cwd)
    run(folder / "bin" / "pip", "install", "-q", "--no-compile", *requirements, cwd=cwd)
    return folder / "bin"


def check_package(name: str, source: str | Path, scratch: Path) -> None:
    """Install the package alone from ``source``, and have it write the paper's results."""
    programs = install(scratch / name, "-c", ROOT / "constraints.txt", source, cwd=scratch)
    out = scratch / f"{name}-results"
    run(programs / "companion", "reproduce", "--out", out, cwd=scratch)
    missing = [file for file in RESULTS if not (out / file).is_file()]
    if missing:
        raise SystemExit(f"The {name} install did not write {missing}.")


def check_conda(scratch: Path) -> None:
    """Install the lines that conda hands to pip, in the folder of environment.yml."""
    lines = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"][-1]["pip"]
    programs = install(scratch / "conda", *" ".join(lines).split(), cwd=ROOT)
    run(programs / "python", "-c", "import companion, jupyter_book, jupyterlab, nbval", cwd=scratch)


def main(scratch: Path) -> None:
    run(sys.executable, "-m", "build", "-q", "--outdir", scratch, ROOT, cwd=scratch)
    sources = {"wheel": next(scratch.glob("*.whl"))}
    if project_files(ROOT):
        run("tar", "xf", write_archive(ROOT, scratch), cwd=scratch)
        sources["archive"] = f"{scratch / NAME}[mesh]"  # as on the book's front page
    else:
        print(f"Skipped the archive's check. {NO_ARCHIVE}")
    data = {path.name for path in (ROOT / "src" / "companion" / "book" / "data").iterdir()}
    with ZipFile(sources["wheel"]) as wheel:
        if missing_data := data - {Path(name).name for name in wheel.namelist()}:
            raise SystemExit(f"The wheel lacks {missing_data}, which the notebooks read.")
    with ThreadPoolExecutor() as pool:  # one pip keeps only one core busy
        checks = [pool.submit(check_package, *entry, scratch) for entry in sources.items()]
        check_conda(scratch)
    for check in checks:
        check.result()
    print(f"These installs work: {', '.join(sources)}, and the pip part of environment.yml.")


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        main(Path(folder))
