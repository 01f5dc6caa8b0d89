"""The made-up cohort, and the files, that R's answers for `timemetric validate` are about."""

import gzip
import json

import numpy as np
import pandas as pd

from parity import r

SIZE, GRID, HORIZON = 120, [1, 2, 3, 4], 4


def _followed(rng, x):
    event, censoring = rng.exponential(4 * np.exp(-x)), rng.exponential(12, len(x))
    status = np.where(event <= censoring, 1 + (rng.random(len(x)) < 0.25), 0)
    return np.round(np.minimum(event, censoring), 5), status


def data():
    """No two times are tied, nor two risks, so that no program's rule for ties matters."""
    rng = np.random.default_rng(0)
    x, row = np.round(rng.normal(size=SIZE), 4), np.arange(SIZE)
    time, status = _followed(rng, x)
    curves = np.round(-0.75 * np.expm1(-np.outer(np.exp(x), GRID) / 4), 6)
    risk, mean = curves[:, -1], np.round(HORIZON - curves.sum(axis=1) + curves[:, -1] / 2, 5)
    early = (status == 1) & (time <= HORIZON)
    cohort = {
        "time": time,
        "status": status,
        "any_event": np.sign(status),
        "closed": np.where(early, time, HORIZON + 1),
        "early": early.astype(int),
        "x": x,
        "curves": curves,
        "risk": risk,
        "overdone": np.round(risk**2, 6),
        "mean": mean,
        "short": np.round(0.5 * mean + rng.random(SIZE), 5),
        "weight": row % 3 + 1,
        "entry": np.round(time * rng.random(SIZE) * (row % 2), 6),
        "site": row % 12,
        "arm": row // 7 % 2,
        "fold": row % 5,
        "subcohort": (rng.random(SIZE) < 0.5).astype(int),
        "control": np.zeros(SIZE, int),
    }
    for case in np.flatnonzero((status == 1) & (time < time.max())):
        cohort["control"][rng.choice(np.flatnonzero(time > time[case]))] = 1
    visits = {
        "id": np.tile(row, 2),
        "start": np.append(0 * time, time / 2),
        "time": np.append(time / 2, time),
        "status": np.append(0 * status, np.sign(status)),
        "risk": np.append(cohort["overdone"], risk),
    }
    training = dict(zip(("time", "status"), _followed(rng, x[:40]), strict=True))
    tables = {"cohort": cohort, "visits": visits, "training": training}
    return {name: {key: v.tolist() for key, v in table.items()} for name, table in tables.items()}


def resamples(seed, count):
    """How often each replicate draws each subject, by time: SplitMix64, as published."""

    def stream(state):
        while True:
            z = state = (state + 0x9E3779B97F4A7C15) % 2**64
            for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
                z = (z ^ z >> shift) * factor % 2**64
            yield z ^ z >> 31

    streams = (stream(next(stream(next(stream(seed)) ^ k))) for k in range(count))
    draws = ([next(each) * SIZE >> 64 for _ in range(SIZE)] for each in streams)
    return np.array([np.bincount(drawn, minlength=SIZE) for drawn in draws])


def write_study(folder, cohort):
    """The cohort as a trial would hold it: two parameters, a population, and risks in any order."""
    frame = pd.DataFrame({key: cohort[key] for key in ("time", "status", "risk", "site")})
    frame["USUBJID"] = [f"{number:04}" for number in range(SIZE)]
    start = pd.Series(pd.date_range("2015-01-01", periods=SIZE, freq="11D"))
    days = np.ceil(365 * frame["time"]).astype(int)
    parameters = [
        frame[["USUBJID"]].assign(
            PARAMCD=code,
            AVAL=length + 1,
            CNSR=np.where(frame["status"] > 0, 0, 1 + frame["site"] % 2),
            STARTDT=start.dt.strftime("%Y-%m-%d"),
            ADT=(start + pd.to_timedelta(length, "D")).dt.strftime("%d/%m/%Y"),
        )
        for code, length in {"PFS": days // 2, "OS": days}.items()
    ]
    tables = {
        "adtte": pd.concat(parameters),
        "adsl": frame[["USUBJID"]].assign(ITTFL=np.where(frame["site"] == 3, "N", "Y"))[::-1],
        "risks": frame[["USUBJID", "risk"]].sort_values("risk"),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"study-{name}.csv", index=False, lineterminator="\n")


def write_formats(folder):
    """One table in each format. Several stamp the time, so a file that exists is left alone."""
    import pyreadstat

    risks = [0.1, 0.1234567890123456, 1e-5]
    table = pd.DataFrame({"ID": ["007", "7", "Zoë"], "DAYS": [30, 365.25, 1000], "RISK": risks})
    text = table.to_csv(index=False, lineterminator="\n")
    columns = [{"name": name, "dataType": "string" if name == "ID" else "double"} for name in table]
    dataset = {"datasetJSONVersion": "1.1.0", "records": 3, "columns": columns}
    dataset["rows"] = table.to_numpy().tolist()
    in_r = 'saveRDS(data.frame(ID = c("007", "7", "Zo\\u00eb"), DAYS = days, RISK = risk), path); 0'
    writers = {
        ".csv": lambda path: path.write_bytes(text.encode()),
        ".csv.gz": lambda path: path.write_bytes(gzip.compress(text.encode(), mtime=0)),
        "-semicolons.csv": lambda path: table.to_csv(path, index=False, sep=";", decimal=","),
        ".json": lambda path: path.write_text(json.dumps(dataset)),
        ".parquet": table.to_parquet,
        ".xlsx": lambda path: table.to_excel(path, index=False),
        ".xpt": lambda path: pyreadstat.write_xport(table, path, file_format_version=5),
        ".dta": lambda path: pyreadstat.write_dta(table, path, version=12),
        ".sav": lambda path: pyreadstat.write_sav(table, path),
        ".rds": lambda path: r.run(in_r, days=table["DAYS"], risk=risks, path=str(path)),
    }
    for ending, write in writers.items():
        if not (path := folder / f"table{ending}").exists():
            write(path)
