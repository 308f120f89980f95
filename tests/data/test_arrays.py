"""The quick paths for long columns give what pandas gives."""

import numpy as np
import pandas as pd

from tagloss.base.arrays import factorize, group_rows


def test_equal_text_in_different_objects_has_one_code():
    pool = np.array([f"tag {number % 7}" for number in range(50)] + [None], object)
    values = np.random.default_rng(1).choice(pool, 6000)[::2]
    for found, expected in zip(factorize(values), pd.factorize(values), strict=True):
        assert found.tolist() == expected.tolist()


def test_small_codes_group_as_other_keys_do():
    keys = np.random.default_rng(1).integers(0, 40, (2, 3000)) * 3
    expected = np.unique(keys, axis=1, return_inverse=True)[1].ravel()
    for own in (keys, keys - 50, keys / 2):
        group, examples = group_rows(own, 3000)
        assert group.tolist() == expected.tolist()
        assert group[examples].tolist() == list(range(len(examples)))
