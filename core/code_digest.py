"""Tell one version of the code from another, for things that are kept on disk."""

import hashlib
from functools import cache
from pathlib import Path


@cache
def code_digest(*folders: str) -> str:
    """Hash the Python files in some folders, as they were at the first call."""
    sources = sorted(path for folder in folders for path in Path(folder).rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
