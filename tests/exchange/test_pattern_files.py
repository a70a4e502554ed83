"""Files of binary patterns are read, or refused with the cause."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import neuromorph as nm
from neuromorph.exchange.reading.patterns import read_patterns

PATTERNS = np.array([[1, 0, 0, 1], [0, 1, 1, 0]])


def test_pattern_files(tmp_path):
    np.save(tmp_path / "images.npy", PATTERNS.reshape(2, 2, 2).astype(bool))
    np.savetxt(tmp_path / "floats.csv", PATTERNS, delimiter=",")
    (tmp_path / "signs.csv").write_text("\ufeff1, -1, -1, 1\r\n\r\n-1,1,1,-1\r\n", encoding="utf-8")
    for file in tmp_path.iterdir():
        assert_array_equal(read_patterns(file), PATTERNS)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("p.csv", b"", "is empty"),
        ("p.csv", b"1,0,1\n1,0\n", "line 2 has 2 values, but line 1 has 3"),
        ("p.csv", b"1,0\n0,x\n", "line 2.*'x'"),
        ("p.csv", b"1,0\n0,0.5\n", "0.5 at index 1, 1"),
        ("p.csv", b"1,0\n0,nan\n", "nan"),
        ("p.csv", b"1,0\n0,0\n", "pattern 1"),
        ("p.npy", b"not an array", "Cannot read"),
    ],
)
def test_bad_pattern_files(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(nm.ModelError, match=message):
        read_patterns(tmp_path / name)
