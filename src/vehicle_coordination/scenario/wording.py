"""Counts and lists as they stand in messages."""

from collections.abc import Iterable


def count(total: int, noun: str) -> str:
    return f"{total:,} {noun}" + ("" if total == 1 else "s")


def listing(names: Iterable[str], most: int = 30) -> str:
    """Each name once, and no more than fit in a message."""
    unique = list(dict.fromkeys(names))
    more = f" and {len(unique) - most:,} more" if len(unique) > most else ""
    return (", ".join(unique[:most]) or "none") + more
