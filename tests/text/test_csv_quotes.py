import csv
import io

from hypothesis import given
from hypothesis import strategies as st

from wordbet.text.csv_quotes import with_doubled_quotes

ROWS = st.lists(st.lists(st.text('a \\",\n', min_size=1), min_size=1, max_size=3), max_size=4)


def as_spark(field):
    escaped = field.replace("\\", "\\\\").replace('"', '\\"')
    return f'"{escaped}"' if set(field) & set('",\n') else field


@given(ROWS)
def test_ordinary_csv_is_never_changed(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    assert with_doubled_quotes(text.getvalue(), ",") == text.getvalue()


@given(ROWS)
def test_sparks_rows_read_back(rows):
    rows = [['say "no" twice'], *rows]
    text = "".join(",".join(map(as_spark, row)) + "\n" for row in rows)
    assert list(csv.reader(io.StringIO(with_doubled_quotes(text, ",")), strict=True)) == rows
