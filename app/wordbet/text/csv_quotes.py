"""A quote inside the quotes of CSV: most tools double it, and Spark puts a backslash before it."""

import re

_DOUBLED = r'"(?:[^"]++|"")*+"'
_AFTER_BACKSLASH = r'"(?:[^"\\]++|\\.)*+"'
_ESCAPE = re.compile(r'\\(["\\])')


def with_doubled_quotes(text: str, delimiter: str) -> str:
    """Rewrite rows that only Spark's rule can read as ordinary CSV. Any other text comes back as it is.

    The `escapechar` of Python's reader will not do: it also drops the backslashes of fields without quotes.
    """
    if '\\"' not in text or _is_table(text, delimiter, _DOUBLED) or not _is_table(text, delimiter, _AFTER_BACKSLASH):
        return text
    quoted_field = rf"(?<![^{re.escape(delimiter)}\r\n]){_AFTER_BACKSLASH}"
    return re.sub(quoted_field, lambda field: with_escapes_undone(field[0]), text, flags=re.DOTALL)


def unquoted(field: str) -> str:
    """Return what one field holds, by whichever rule fits it."""
    if len(field) < 2 or not field[0] == field[-1] == '"':
        return field
    if not re.fullmatch(_DOUBLED, field) and re.fullmatch(_AFTER_BACKSLASH, field):
        field = with_escapes_undone(field)
    return field[1:-1].replace('""', '"')


def with_escapes_undone(text: str) -> str:
    """Write each escaped quote as two quotes, and each escaped backslash as one."""
    return _ESCAPE.sub(lambda escape: '""' if escape[1] == '"' else escape[1], text)


def _is_table(text: str, delimiter: str, in_quotes: str) -> bool:
    """Tell whether each field that opens with a quote is closed just before a delimiter or a line end."""
    ends = rf"{re.escape(delimiter)}\r\n"
    field = rf'(?:{in_quotes}|(?!")[^{ends}]*+)'
    return bool(re.fullmatch(rf"{field}(?:[{ends}]{field})*+", text, re.DOTALL))
