"""What identifies the content of an input file."""

from __future__ import annotations

import hashlib
from pathlib import Path

from acsta.formats.text import opened


def sha256_of(path: Path) -> str:
    with opened(Path(path)) as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
