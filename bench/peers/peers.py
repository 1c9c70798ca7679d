"""DuckDB, Polars and pandas doing the benchmark's jobs. Reads one JSON command a line, and answers each with one."""

import json
import sys
import time
from collections.abc import Callable
from typing import Any

import duckdb
import pandas as pd
import polars as pl

COLUMNS = "{'datasource': 'VARCHAR', 'channel': 'VARCHAR', 'timestamp': 'TIMESTAMP', 'value': 'DOUBLE'}"
LONGEST_GAP = 8
SPIKE_RATIO = 1.8

db = duckdb.connect(sys.argv[1])
frames: dict[str, pl.DataFrame] = {}


def timed(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def load_file(path: str) -> float:
    db.execute("CREATE TABLE IF NOT EXISTS readings (meter VARCHAR, channel VARCHAR, ts TIMESTAMP, value DOUBLE)")
    insert = f"INSERT INTO readings FROM read_csv(?, header = true, columns = {COLUMNS})"
    return timed(lambda: db.execute(insert, [path]))


def load_members(path: str) -> None:
    db.execute("CREATE OR REPLACE TABLE members AS FROM read_csv(?)", [path])
    db.execute("CHECKPOINT")


def duckdb_groups() -> float:
    query = """
        CREATE OR REPLACE TABLE sums AS
        SELECT grp, ts, sum(value) AS value FROM readings
        JOIN members ON readings.meter = members.meter AND ts >= valid_from AND ts < valid_to
        GROUP BY grp, ts"""
    return timed(lambda: db.execute(query))


def polars_groups() -> float:
    if not frames:
        names = pl.Enum(db.sql("SELECT DISTINCT meter FROM members").pl()["meter"])
        for name, columns in (("readings", "meter, ts, value"), ("members", "*")):
            frames[name] = db.sql(f"SELECT {columns} FROM {name}").pl().cast({"meter": names}).rechunk()
    query = (
        frames["readings"]
        .lazy()
        .join(frames["members"].lazy(), on="meter")
        .filter(pl.col("ts").is_between("valid_from", "valid_to", closed="left"))
        .group_by("grp", "ts")
        .agg(pl.col("value").sum())
    )
    return timed(lambda: frames.update(sums=query.collect(engine="streaming")))


def polars_sums() -> list[float]:
    return list(frames["sums"].sort("grp", "ts")["value"])


def validate(meter: str, values: pd.Series, notes: list[tuple[str, str, pd.Timestamp]]) -> pd.Series:
    grid = values.asfreq("15min")
    missing = grid.isna()
    falling = values.sort_values(ascending=False)
    thirds = falling.groupby(falling.index.floor("D")).nth(2)
    third = thirds.set_axis(thirds.index.floor("D")).reindex(values.index.floor("D")).to_numpy()
    findings = {
        "gap": grid.index[missing],
        "negative": values.index[values < 0],
        "spike": values.index[(values - third) / third > SPIKE_RATIO],
    }
    notes.extend((meter, name, at) for name, times in findings.items() for at in times)
    gap_length = missing.groupby((~missing).cumsum()).transform("sum")
    return grid.interpolate()[~missing | (gap_length <= LONGEST_GAP)]


def pandas_flow(job: str) -> float:
    db.execute("CREATE OR REPLACE TABLE results (meter VARCHAR, ts TIMESTAMP, value DOUBLE)")
    db.execute("CREATE OR REPLACE TABLE annotations (meter VARCHAR, name VARCHAR, ts TIMESTAMP)")

    def loop() -> None:
        notes: list[tuple[str, str, pd.Timestamp]] = []
        db.begin()
        for (meter,) in db.execute("SELECT DISTINCT meter FROM members ORDER BY meter").fetchall():
            frame = db.execute("SELECT ts, value FROM readings WHERE meter = ? ORDER BY ts", [meter]).df()
            values = frame.set_index("ts")["value"]
            result = validate(meter, values, notes) if job == "validate" else values * 1.5
            db.append("results", pd.DataFrame({"meter": meter, "ts": result.index, "value": result.to_numpy()}))
        if notes:
            db.append("annotations", pd.DataFrame(notes, columns=["meter", "name", "ts"]))
        db.commit()

    return timed(loop)


def duckdb_fill() -> float:
    query = """
        CREATE OR REPLACE TABLE filled AS
        SELECT meter, ts, fill(value) OVER (PARTITION BY meter ORDER BY ts) AS value
        FROM (SELECT DISTINCT meter FROM members) CROSS JOIN (SELECT DISTINCT ts FROM readings)
        LEFT JOIN readings USING (meter, ts)"""
    return timed(lambda: db.execute(query))


def numbers(query: str) -> list[float]:
    return [value for row in db.execute(query).fetchall() for value in row]


COMMANDS: list[Callable[..., Any]] = [
    load_file,
    load_members,
    duckdb_groups,
    polars_groups,
    polars_sums,
    pandas_flow,
    duckdb_fill,
    numbers,
]

for line in sys.stdin:
    name, *arguments = json.loads(line)
    command = next(each for each in COMMANDS if each.__name__ == name)
    print(json.dumps(command(*arguments)), flush=True)
