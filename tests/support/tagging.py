"""A simulated tagging programme, in which each tag draws whether it is shed."""

import numpy as np
import pandas as pd
from scipy import special


def programme(seed, *, skill=(0,) * 6, learning=0.0, cruises=6, size=400, weather=0.15):
    """Recoveries and releases. Effects are on the log odds of shedding a tag."""
    random = np.random.default_rng(seed)
    recoveries, releases = [], []
    for tagger, effect in zip("ABCDEFGH", skill, strict=False):
        for cruise in range(cruises):
            odds = -3 + effect + learning * cruise + random.normal(0, weather)
            tags = (random.random((size // 5, 2)) > special.expit(odds)).sum(axis=1)
            batch = {"tagger": tagger, "cruise": cruise + 1}
            recoveries.append(pd.DataFrame({"days": 200, "tags": tags[tags > 0], **batch}))
            releases.append({**batch, "date": f"{2010 + cruise}-03-01", "count": size, "tags": 2})
    return pd.concat(recoveries, ignore_index=True), pd.DataFrame(releases)
