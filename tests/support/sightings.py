"""Simulated logs of sightings. Each tag draws a lifetime, so no likelihood formula is involved."""

import numpy as np
import pandas as pd

FIRST_DAY = np.datetime64("2003-08-04")
SURVEYS = np.cumsum(
    [7, 21, 35, 14, 3, 28, 42, 17, 24, 10, 50, 21, 31, 7, 38, 14, 28, 45, 12, 24, 33, 18, 27, 21]
)


def simulate_log(
    seed, animals, *, life=None, detection=1.0, marked=False, replace=False, surveys=SURVEYS
):
    """Tag numbers by side. `life(random)` is one tag's life in days; `replace` renews lost tags."""
    random = np.random.default_rng(seed)
    life = life or (lambda random: random.exponential(400))
    rows, serial = [], iter(range(1000, 10**9))
    for animal in range(animals):
        tags = [(f"T{next(serial)}", life(random)) for _ in range(2)]
        rows.append((f"A{animal}", 0, tags[0][0], tags[1][0]))
        for day in surveys[random.random(len(surveys)) < detection].tolist():
            held = [end > day for _, end in tags]
            if not (any(held) or marked):
                break
            if replace:
                tags = [
                    tag if kept else (f"T{next(serial)}", day + life(random))
                    for tag, kept in zip(tags, held, strict=True)
                ]
            rows.append((f"A{animal}", day, *(name if end >= day else "" for name, end in tags)))
    frame = pd.DataFrame(rows, columns=["id", "day", "left", "right"])
    dates = (FIRST_DAY + frame.pop("day").to_numpy()).astype(str)
    return frame.assign(date=dates, permanent=int(marked))


def counted(log):
    tags = (log.left != "").astype(int) + (log.right != "")
    return log.drop(columns=["left", "right"]).assign(tags=tags)


def blur(seed, log, share):
    """Make some one-tag sightings doubtful, by naming three more animals drawn at random."""
    random = np.random.default_rng(seed)
    chosen = (log.tags == 1) & (random.random(len(log)) < share)
    log = log.copy()
    for others in random.choice(log.id.unique(), (3, chosen.sum())):
        log.loc[chosen, "id"] = log.id[chosen] + "|" + others
    return log
