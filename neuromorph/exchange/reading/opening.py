"""What all readers share: one limit on size, and one form of error."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from neuromorph.errors import ModelError, NeuromorphError

MAX_BYTES = 1 << 30


@contextmanager
def explaining(what: str, remedy: str) -> Iterator[None]:
    """Turn whatever a library raises on a missing or damaged file into a `ModelError`."""
    try:
        yield
    except NeuromorphError:
        raise
    except (FileNotFoundError, PermissionError, IsADirectoryError, NotADirectoryError) as error:
        raise ModelError(f"Cannot read {what}: {error.strerror}. Check the path.") from error
    except Exception as error:  # Parsers fail in many ways, and document few of them.
        raise ModelError(f"Cannot read {what}: {str(error).rstrip('.'):.200}. {remedy}.") from error


def require_small(size: int, what: str) -> None:
    """Raise if a file, or what it unpacks to, has too many bytes."""
    if size > MAX_BYTES:
        raise ModelError(f"{what} holds {size:,} bytes, and our limit is {MAX_BYTES:,}. Split it.")
