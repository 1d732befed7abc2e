"""Where the notebooks of version 0.1.0 import the names of the schemes from."""

from ..labels import SCHEME_LABELS

__all__ = ["SCHEME_LABELS"]
