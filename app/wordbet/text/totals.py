"""The row of totals that a spreadsheet or a data frame adds to a table."""

import re

_LABEL = re.compile(
    r"(?:grand |sub-?)?totals?|total g[eé]n[eé]ral|totale|totaal|sum|somme|summe|gesamt(?:ergebnis|summe)?|all",
    re.IGNORECASE,
)


def is_label_of_totals(cell: str) -> bool:
    return bool(_LABEL.fullmatch(cell.strip().strip('"').rstrip(": ")))
