"""Results on disk: a versioned NumPy archive with a JSON header and no pickle, written at once."""

import json
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.lib.npyio import NpzFile

from .records import Record

VERSION = 2


def write(path: Path, kind: str, record: Record, settings: Record) -> None:
    """Save a result of this ``kind``. Arrays become members, and other values go in ``header``."""
    entries = record | {f"setting {name}": value for name, value in settings.items()}
    arrays = {name: value for name, value in entries.items() if isinstance(value, np.ndarray)}
    plain = {name: None if name in arrays else value for name, value in entries.items()}
    header = {"format": f"companion {kind}", "version": VERSION, "entries": plain}
    members: Record = {"header": json.dumps(header, default=float), **arrays}
    with replacing(path) as partial, partial.open("wb") as file:
        np.savez_compressed(file, **members)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A file to write beside ``path``, which takes its place only if nothing fails."""
    if path.exists() and not path.is_file():
        raise ValueError(f"path {str(path)!r} is a folder or a device; give the name of a file")
    if path.exists() and not os.access(path, os.W_OK):
        raise PermissionError(f"path {str(path)!r} is read-only; give another name")
    path = path.resolve()  # the file behind a symbolic link, not the link
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    partial.touch()
    try:
        if path.exists() and path.stat().st_mode != partial.stat().st_mode:  # a share may refuse
            shutil.copymode(path, partial)
        yield partial
        with partial.open("ab") as file:
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def read(path: Path, kind: str, remedy: str) -> tuple[Record, Record]:
    """The record and the settings that :func:`write` saved. ``remedy`` is for a damaged file."""
    if not path.is_file():
        raise FileNotFoundError(f"path {str(path)!r} is not a file; give that of a saved {kind}")
    with path.open("rb") as file:
        try:
            with NpzFile(file, allow_pickle=False) as archive:
                header = json.loads(archive["header"].item())
                if header["format"] != f"companion {kind}":
                    raise ValueError(f"it holds a {header['format']}")
                newer = header["version"] > VERSION
                entries = {} if newer else header["entries"]
                for name, value in entries.items():
                    if value is None:  # it stands for an array
                        entries[name] = archive[name]
        except Exception as error:  # zipfile and zlib report a damaged file in many ways
            raise ValueError(
                f"path {str(path)!r} is damaged or is not a saved {kind} ({error}); {remedy}"
            ) from error
    if newer:
        raise ValueError(
            f"path {str(path)!r} has format version {header['version']}, newer than the "
            f"{VERSION} that this package reads; upgrade the package"
        )
    names = [name for name in entries if name.startswith("setting ")]
    settings = {name.removeprefix("setting "): entries.pop(name) for name in names}
    return entries, settings
