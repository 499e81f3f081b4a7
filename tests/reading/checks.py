from fitapp.reading import ReadOptions, read_table


def read(content, **options):
    return read_table(content, ReadOptions(**options))


def columns(reading):
    frame = reading.table.frame
    return {name: [None if value != value else value for value in frame[name].tolist()] for name in frame}


def notes(reading):
    return " ".join(reading.table.notes)


def assert_reads(content, expected, units=None):
    """These columns, in this order, with no question; and the same again from the options reported."""
    reading = read(content)
    assert list(columns(reading).items()) == list(expected.items())
    assert reading.ambiguities == ()
    assert units is None or reading.table.units == units
    assert columns(read_table(content, reading.options)) == expected
    return reading
