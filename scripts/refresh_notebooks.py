"""Execute notebooks and store their outputs: by default all, and the README's picture too."""

import re
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

BOOK = Path(__file__).resolve().parents[1] / "book"

sys.path.insert(0, str(BOOK / "_ext"))
from kernels import KERNEL, prepare_kernels  # noqa: E402
from project_files import chapters  # noqa: E402


def refresh(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    resources = {"metadata": {"path": path.parent}}
    notebook.metadata.kernelspec.name = KERNEL
    NotebookClient(notebook, record_timing=False, resources=resources).execute()
    notebook.metadata.language_info.pop("version", None)
    nbformat.write(notebook, path)


def refresh_readme_picture() -> None:
    import matplotlib.pyplot as plt  # only now, since prepare_kernels decides its settings

    readme = (BOOK.parent / "README.md").read_text(encoding="utf-8")
    plt.switch_backend("agg")
    exec(re.findall(r"```python\n(.*?)```", readme, re.S)[0].replace("plt.show()", ""), {})
    plt.savefig(BOOK / "_static" / "readme.png", metadata={"Software": None})


if __name__ == "__main__":
    prepare_kernels()
    if not sys.argv[1:]:
        refresh_readme_picture()
    for name in sys.argv[1:] or chapters(BOOK.parent):
        print(Path(name).name, flush=True)
        refresh(Path(name))
