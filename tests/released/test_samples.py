"""Without the settings that came later, a seed gives the files that 0.1.0 wrote."""

import hashlib

import pytest

from tests.server.factories import CORPUS, VOCABULARY
from wordbet.formats.sample import SamplePlan, draw_sample
from wordbet.text.reading import read_corpus

# Computed with the code of 0.1.0.
DIGESTS = {
    "token": "8501d1af6914e6c9bf0443a79c413c7cb7acd6c7d646a62fb6e37ba34f31490e",
    "sentence": "e03666f599c6ed3117707a82a6678e1cf4378a99ade88c37dd1aff36db725f6a",
}


@pytest.mark.parametrize("sampling", DIGESTS)
def test_a_sample_is_the_same_byte_for_byte(sampling, tmp_path):
    (tmp_path / "text").write_text(CORPUS)
    plan = SamplePlan(40, windows=6, practice=5, sampling=sampling, seed=7)
    draw_sample(read_corpus(tmp_path / "text"), VOCABULARY, plan).write(tmp_path / "sample")
    content = b"".join(path.name.encode() + path.read_bytes() for path in sorted((tmp_path / "sample").iterdir()))
    assert hashlib.sha256(content).hexdigest() == DIGESTS[sampling]
