"""Lead from the site to the code: an archive of the project, and a button to its repository."""

import io
import os
import re
import tarfile
from pathlib import Path
from typing import Any

from project_files import FILE_LIST, project_files

NAME = "companion-source"
NO_ARCHIVE = (
    f"No source archive is made: neither git nor {FILE_LIST} lists the files. "
    "Git does so only in a clone that is your own."
)


def without_owner(member: tarfile.TarInfo) -> tarfile.TarInfo:
    member.uid = member.gid = 0
    member.uname = member.gname = ""
    return member


def write_archive(root: Path, folder: Path) -> Path:
    """Pack the files of the project at ``root``, and the list of them, into ``folder``."""
    names = project_files(root)
    listing = "".join(f"{name}\n" for name in names).encode()
    entry = tarfile.TarInfo(f"{NAME}/{FILE_LIST}")
    entry.size = len(listing)

    path = folder / f"{NAME}.tar.gz"
    with tarfile.open(path, "w:gz") as archive:
        for name in names:
            archive.add(root / name, f"{NAME}/{name}", filter=without_owner)
        archive.addfile(entry, io.BytesIO(listing))
    return path


def plan_archive(app: Any) -> None:
    """With no list of the project's files, an archive could hold private ones."""
    if project_files(Path(app.srcdir)):
        app.connect("html-page-context", link_to_archive)
        app.connect("build-finished", publish_archive)
    else:
        print(NO_ARCHIVE)


def publish_archive(app: Any, error: Exception | None) -> None:
    if error is None and app.builder.format == "html":
        write_archive(Path(app.srcdir), Path(app.outdir))


def link_to_archive(
    app: Any, page: str, template: str, context: dict, doctree: Any
) -> None:
    """The link is made only for the site, since in a notebook it would lead nowhere."""
    if "body" in context:
        link = rf'<a href="{context["pathto"](f"{NAME}.tar.gz", 1)}">\1</a>'
        context["body"] = re.sub(
            r'<span class="source-link">(.*?)</span>', link, context["body"]
        )


def add_repository_button(app: Any, config: Any) -> None:
    """GitHub's workflows say which repository they build."""
    server = os.environ.get("GITHUB_SERVER_URL")
    repository = os.environ.get("GITHUB_REPOSITORY")
    if server and repository:
        config.html_theme_options.update(
            repository_url=f"{server}/{repository}",
            repository_provider="github",
            use_repository_button=True,
        )


def setup(app: Any) -> dict[str, bool]:
    app.connect("config-inited", add_repository_button)
    app.connect("builder-inited", plan_archive)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
