"""What the first comment of a file from KONECT declares."""

from rtbcm.data.tables import Table


def declared_form(table: Table) -> tuple[str, str] | None:
    """Its direction, "sym", "asym" or "bip", and the meaning of its third column."""
    for comment in table.sheet.comments:
        mark, *words = [*" ".join(comment).split(), "", ""]
        if mark == "%" and words[0] in ("sym", "asym", "bip"):
            return words[0], words[1]
    return None
