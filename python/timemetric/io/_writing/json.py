"""Save a report as JSON, and load it back."""

import json
import os
from typing import Any

from timemetric._errors import InputError
from timemetric._metrics import metric_of_row
from timemetric._report import Cohort, Contrast, Estimate, FollowUp, Report, Settings
from timemetric._report.records import Details, Group, Observed
from timemetric.io._paths import FilePath, write_text
from timemetric.io._provenance import InputFile, Provenance, input_paths
from timemetric.io._reading.read import read_bytes
from timemetric.io._writing import explanations, schema


def save_json(report: Report, path: FilePath, *, provenance: Provenance | None = None) -> None:
    """Write strict JSON that `load_json` turns into an equal `Report`.

    The default `provenance` records the time and the software. The file is written atomically,
    and never over an input of `provenance`.
    """
    write_text(path, to_json(report, provenance or Provenance.collect()), input_paths(provenance))


def load_json(path: FilePath) -> Report:
    """The report that `save_json` or `timemetric evaluate --format json` wrote."""
    fields = _load(path, schema.REPORT)
    for row in fields["estimates"] + fields["contrasts"]:
        if metric_of_row(row["metric"]) is None:
            raise InputError(
                f"{os.fspath(path)} must hold metrics that this timemetric knows, got "
                f"{row['metric']!r}. Upgrade timemetric."
            )
    return Report(
        _cohort(fields["cohort"]),
        Settings(**fields["settings"]),
        fields["notes"],
        tuple(Estimate(**row) for row in fields["estimates"]),
        tuple(Contrast(**row) for row in fields["contrasts"]),
        _details(fields["details"]) if "details" in fields else Details(),
    )


def load_provenance(path: FilePath) -> Provenance:
    """The inputs, options and software that a JSON report records."""
    fields = _load(path, {"provenance": schema.PROVENANCE})["provenance"]
    return Provenance(**fields | {"inputs": tuple(InputFile(**file) for file in fields["inputs"])})


def to_json(report: Report, provenance: Provenance) -> str:
    records = {
        "cohort": report.cohort,
        "settings": report.settings,
        "estimates": report._estimates,
        "contrasts": report._contrasts,
        "notes": report.notes,
        "details": report.details,
    }
    document = {
        "format": schema.FORMAT,
        "format_version": _version(report),
        **schema.dump(schema.REPORT, records),
        "readings": explanations.readings(report),
        "methods": explanations.methods(report),
        "provenance": schema.dump(schema.PROVENANCE, provenance),
    }
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def _version(report: Report) -> int:
    """1 if release 0.1.0 would read the report rightly, so that it still can."""
    details = report.details
    options = [option for _, option, _ in details.options if option not in ("weighting", "method")]
    design = details.groups or details.folds or details.clusters or details.delayed_entry
    rows = {row.metric for row in report._estimates}
    return 2 if options or design or not rows <= schema.METRICS_OF_VERSION_1 else 1


def _cohort(fields: dict[str, Any]) -> Cohort:
    events = tuple((row["cause"], row["count"]) for row in fields["events"])
    follow_up = tuple(FollowUp(**row) for row in fields["follow_up"])
    return Cohort(**fields | {"events": events, "follow_up": follow_up})


def _details(fields: dict[str, Any]) -> Details:
    nested = {
        "observed": tuple(Observed(**row) for row in fields["observed"]),
        "options": tuple(tuple(row.values()) for row in fields["options"]),
        "groups": tuple(Group(row["name"], _cohort(row["cohort"])) for row in fields["groups"]),
    }
    return Details(**fields | nested)


def _load(path: FilePath, kind: dict[str, Any]) -> Any:
    name, data = os.fspath(path), read_bytes(path)
    remedy = "Pass a file written by save_json or by timemetric evaluate --format json."
    try:
        # From bytes, the encoding is found: PowerShell redirects output as UTF-16.
        document = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} must be JSON, got an error: {error}. {remedy}") from None
    if not isinstance(document, dict) or document.get("format") != schema.FORMAT:
        raise InputError(f"{name} must be a timemetric report, got other JSON. {remedy}")
    version = document.get("format_version")
    if type(version) is not int or not 1 <= version <= schema.VERSION:
        newer = type(version) is int and version > schema.VERSION
        raise InputError(
            f"{name} must have format version 1 to {schema.VERSION}, got {version!r}. "
            + ("A newer timemetric wrote it: upgrade to read it." if newer else remedy)
        )
    try:
        return schema.load(kind, document, "report")
    except InputError as error:
        raise InputError(f"{name} is damaged: {error}. {remedy}") from None
