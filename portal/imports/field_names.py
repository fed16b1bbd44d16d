"""The names of the fields that are made for a file's columns."""

from collections.abc import Sequence

from portal.records import made_names


def from_headings(headings: Sequence[str]) -> list[str]:
    """A different name for each heading. One without a letter or digit is called by its number."""
    texts = [
        heading if any(map(str.isalnum, heading)) else f"column_{number}"
        for number, heading in enumerate(headings, start=1)
    ]
    wanted = [made_names.field_name(text) for text in texts]
    names: list[str] = []
    for name in wanted:
        # A numbered name must not be the one that a later heading has of its own.
        names.append(made_names.field_name(name, [*wanted, *names]) if name in names else name)
    return names
