import pytest

from wordbet.base.spans import spans


@pytest.mark.parametrize(
    ("positions", "written"), [([], ""), ([4], "4"), ([1, 2, 3, 7], "1–3, 7"), ([1, 3, 4, 6, 7, 8], "1, 3–4, 6–8")]
)
def test_spans(positions, written):
    assert spans(positions) == written
