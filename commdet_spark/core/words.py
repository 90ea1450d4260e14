"""Counts with their nouns, for messages."""


def counted(count: int, noun: str) -> str:
    """For instance "1 community" and "1,200 communities"."""
    plural = f"{noun[:-1]}ies" if noun.endswith("y") else f"{noun}s"
    return f"{count:,} {noun if count == 1 else plural}"
