"""Reading capture histories in tests."""

from tagloss import read_histories


def read(data, **options):
    """Also checks that the frame reads back as the same records, with no word on its notation."""
    records = read_histories(data, **options)
    again = read_histories(records.to_frame())
    for name in ("states", "sites", "died", "dead_state"):
        ours, theirs = (
            None if (part := getattr(rows, name)) is None else part[rows.history].tolist()
            for rows in (records._rows, again._rows)
        )
        assert ours == theirs
    assert (again._site_names, again._aggregated) == (records._site_names, records._aggregated)
    assert again._rows.count.tolist() == records._rows.count.tolist()
    assert again._marks_applied == records._marks_applied
    return records


def texts(data, **options):
    return read(data, **options).to_frame()[["history", "count"]].to_numpy().tolist()
