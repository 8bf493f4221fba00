"""Times and names, as they stand in a sentence."""

from collections.abc import Sequence


def in_words(span_s: float) -> str:
    hours, minutes = divmod(round(span_s / 60), 60)
    return " ".join([f"{hours} h"] * bool(hours) + [f"{minutes} min"] * bool(minutes or not hours))


def listed(names: Sequence[str]) -> str:
    return " and ".join(names) if len(names) <= 2 else f"{names[0]} and {len(names) - 1} others"
