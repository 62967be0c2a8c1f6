"""The variants of a start, each of which enters the network at another place."""

VARIANTS = 4  # that are tried at most; each may get round a blunder that misled the others, and takes as long again
GOLDEN_SECTION = 0.382  # steps of this share of a list spread over it evenly, however many are taken


def entry_of(variant: int, count: int, first_share: float = 0.0) -> int:
    """Return at which of `count` places a variant enters. Variant 0 does so `first_share` of the way along them."""
    share = (first_share + variant * GOLDEN_SECTION) % 1
    return int(share * count)
