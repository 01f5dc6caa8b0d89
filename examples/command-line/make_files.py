"""Write the files that docs/command-line.md uses into the current folder.

They hold the PBC trial's patients with even ids (see `timemetric.datasets.load_pbc`), and the
predictions of Cox models fitted on the others. Writing the XPT files needs the `files` extra.
"""

import numpy as np
import pandas as pd
import pyreadstat

import timemetric as tm

FULL = "age + log(bili) + log(albumin) + log(protime) + edema"
YEARS = 365 * np.arange(1, 11)

pbc = tm.datasets.load_pbc()
training, patients = pbc[pbc["id"] % 2 == 1], pbc[pbc["id"] % 2 == 0]
ends = patients["status"].map({0: "alive", 1: "transplant", 2: "death"})
full = tm.models.predict(tm.models.fit_cox(training, FULL), patients, cause=2)
age = tm.models.predict(tm.models.fit_cox(training, "age"), patients, cause=2)

patients[["id", "time", "status", "sex", "age", "bili"]].assign(
    outcome=ends,
    age_at_end=patients["age"] + patients["time"] / 365.25,
    full_1825=full.risk(horizon=1825).values,
    full_3650=full.risk(horizon=3650).values,
    age_3650=age.risk(horizon=3650).values,
    full_mean=full.mean_time(horizon=3650).values,
).to_csv("pbc.csv", index=False)

curves = pd.DataFrame(full.risk(horizon=YEARS).values, index=patients["id"], columns=YEARS)
curves.add_prefix("cif_").to_csv("wide.csv")
curves.melt(var_name="day", value_name="cif", ignore_index=False).to_csv("long.csv")

# A row for each year of follow-up, with a score that is brought up to date for age.
visits = patients.loc[patients.index.repeat(np.ceil(patients["time"] / 365).astype(int))]
year = visits.groupby("id").cumcount()
stop = np.minimum(365 * (year + 1), visits["time"])
visits[["id"]].assign(
    **{"from": 365 * year, "to": stop},
    death=((stop == visits["time"]) & (visits["status"] == 2)).astype(int),
    score=np.log(visits["bili"]) + 0.04 * (visits["age"] + year),
).to_csv("visits.csv", index=False)

# OS censors at a transplant; TFS, transplant-free survival, counts it as an event.
subjects = patients["id"].map("PBC-{:03d}".format)
# The trial's dates and populations are not published, so these are made up.
starts = pd.Timestamp("1974-01-01") + pd.to_timedelta(10 * patients["id"], unit="D")
last_days = starts + pd.to_timedelta(patients["time"] - 1, unit="D")
parameters = [
    pd.DataFrame(
        {
            "USUBJID": subjects,
            "PARAMCD": code,
            "AVAL": patients["time"],
            "STARTDT": starts.dt.date,
            "ADT": last_days.dt.date,
            "CNSR": ends.map(flags),
            "EVNTDESC": ends.str.upper(),
        }
    )
    for code, flags in {
        "OS": {"death": 0, "alive": 1, "transplant": 2},
        "TFS": {"death": 0, "alive": 1, "transplant": 0},
    }.items()
]
pyreadstat.write_xport(
    pd.concat(parameters), "adtte.xpt", table_name="ADTTE", file_format_version=5
)
treated = np.where(patients["id"] % 26 == 0, "N", "Y")
adsl = pd.DataFrame({"USUBJID": subjects, "SAFFL": treated, "BILI": patients["bili"]})
pyreadstat.write_xport(adsl, "adsl.xpt", table_name="ADSL", file_format_version=5)
predictions = pd.DataFrame({"USUBJID": subjects, "risk": full.risk(horizon=365).values})
predictions.sort_values("risk").to_csv("preds.csv", index=False)
