from datetime import UTC, datetime

BROKEN = "broken"


def at(text):
    """Epoch seconds by the standard library; UTC unless the text has a zone."""
    moment = datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def times(log):
    return [row.time for row in log.rows()]


def series(log, name):
    values = [row.values[name] for row in log.rows() if name in row.values]
    return [value if value == value else BROKEN for value in values]


def units(log):
    return {column.name: column.unit for column in log.columns}


def handled(log):
    return {kind: count for kind, count in log.summary.counts.items() if count}
