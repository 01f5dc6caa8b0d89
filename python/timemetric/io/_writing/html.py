"""A report as one HTML file that needs nothing else, and prints well."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from timemetric._checks.arrays import number
from timemetric._errors import InputError
from timemetric._metrics import METRICS
from timemetric._metrics.request import run
from timemetric._outcome import Outcome, as_outcome
from timemetric._predictions import Prediction
from timemetric._report import NULL_MODEL, Report, choices, tables
from timemetric.io._paths import FilePath, check_target, write_text
from timemetric.io._provenance import Provenance, input_paths
from timemetric.io._writing import explanations, notes
from timemetric.io._writing.declared import Declared, checked_flow
from timemetric.io._writing.pages import environment

# As many as fit across a printed page, with each interval under its estimate.
_MODELS_PER_TABLE = 7
_MOST_THRESHOLDS = 9
# Beyond so many differences in one table, the page has those of the main metrics.
_MOST_DIFFERENCES = 160

_POOLED = ("brier_score", "observed_expected", "pseudo_r2_point", "pseudo_r2")


def save_html(
    report: Report,
    path: FilePath,
    *,
    title: str = "Accuracy of time-to-event predictions",
    study: str | None = None,
    endpoint: str | None = None,
    population: str | None = None,
    time_unit: str | None = None,
    validation: Literal["apparent", "internal", "external"] | None = None,
    flow: Sequence[tuple[str, int, int]] | None = None,
    provenance: Provenance | None = None,
    outcome: Outcome | None = None,
    predictions: Mapping[str, Prediction] | Prediction | None = None,
    cause_names: Mapping[int, str] | None = None,
) -> None:
    """Write a summary, the cohort, estimates, plots, methods and provenance as one page.

    The five facts from `study` to `validation` are shown as declared, and the page says which are
    not. One that is left out is taken from the option of its name in `provenance`, which is how a
    JSON report keeps them. The file is written atomically, and never over an input of `provenance`.

    Args:
        report: What `evaluate` or `models.cross_validate` returned.
        path: Where to write.
        title: The page's heading.
        study: The study's name or number.
        endpoint: The event of interest, in words.
        population: Who the subjects are.
        time_unit: The unit of the times, such as `"days"`.
        validation: `"apparent"` on the subjects that the models were fitted on, `"internal"` on
            held-out subjects of the same source, or `"external"`. With folds it is internal.
        flow: The steps from a file to the analysis, as (description, rows left, rows removed).
        provenance: The inputs and options to record. The default has the time and the software.
        outcome: With `predictions`, what `evaluate` was given. They add the plots that need
            subjects' values. A report of `models.cross_validate` has its own.
        predictions: See `outcome`.
        cause_names: A name for each status, such as `{0: "alive", 1: "death"}`.
    """
    # matplotlib takes a second to load, which reading a file should not cost.
    from timemetric.io._writing.figures import Figures

    if not isinstance(report, Report):
        raise TypeError(f"report must be a Report, got {type(report).__name__}. Call evaluate.")
    check_target(path, input_paths(provenance))
    provenance = provenance or Provenance.collect()
    facts = (study, endpoint, population, time_unit, validation)
    declared = Declared.checked(dict(zip(Declared._fields, facts, strict=True)), provenance.options)
    steps, names = checked_flow(flow), cause_names or {}
    outcome, named = _subjects(report, outcome, predictions)
    metrics = explanations.metric_names(report)
    event = names.get(report.settings.cause) or declared.endpoint
    page = environment().get_template("report.html")
    text = page.render(
        title=title,
        report=report,
        provenance=provenance,
        declared=declared,
        flow=steps,
        options={k: v for k, v in provenance.options.items() if declared._asdict().get(k) != v},
        chosen=_settings(report),
        observed={row.horizon: row for row in report.details.observed},
        cause_names=names,
        kinds={name: _kind(prediction) for name, prediction in named.items()},
        intervals=" ".join(tables.summary(report)[1:]),
        notes=notes.for_the_page(report, metrics),
        **_tables(report, declared),
        figures=Figures(report, outcome, named, declared, names).drawn(),
        estimator=explanations.estimator(report),
        metrics=[_described(report, name) for name in metrics],
        conventions=explanations.conventions(report, f"the event ({event})" if event else ""),
        references=explanations.references(report),
    )
    write_text(path, text, input_paths(provenance))


def _subjects(
    report: Report, outcome: Outcome | None, predictions: object
) -> tuple[Outcome | None, dict[str, Prediction]]:
    """Those given or else the report's own, if they can be what the report was made from."""
    if (outcome is None) != (predictions is None):
        raise InputError("outcome and predictions must be given together, got one. Add the other.")
    if outcome is None:
        outcome, predictions = (getattr(report, name, None) for name in ("outcome", "predictions"))
        if outcome is None or predictions is None:
            return None, {}
    counts, cohort = as_outcome(outcome)._core.status_counts(), report.cohort
    if (counts.pop(0, 0), counts) != (cohort.censored, {c: n for c, n in cohort.events if n}):
        raise InputError(
            f"outcome must be the one that the report was made from, with {cohort.subjects:,} "
            f"subjects, {cohort.censored:,} of them censored; got {outcome!r}. Pass that one."
        )
    named = {name: own for name, (own,) in choices.models(predictions, null_model=False).items()}
    for name, prediction in named.items():
        _require_same(report, outcome, name, prediction)
    return outcome, named


def _require_same(report: Report, outcome: Outcome, name: str, prediction: Prediction) -> None:
    """Work one of the model's estimates out again, lest the plots show other numbers."""
    details, settings = report.details, report.settings
    ranking = () if details.folds else ("auc",) + ("concordance",) * (not settings.strata)
    horizons = [row.horizon for row in report.cohort.follow_up]
    for metric in () if (details.repeats or 1) > 1 else (*_POOLED, *ranking):
        rows = [
            r for r in report._estimates if (r.model, r.metric, r.group) == (name, metric, None)
        ]
        if len(rows) == len(horizons):
            options = {"weighting": settings.weighting, "method": settings.method}
            options |= {key: value for owner, key, value in details.options if owner == metric}
            measure = METRICS[metric].measure(
                {k: options[k] for k in options.keys() & METRICS[metric].options}
            )
            times = [row.horizon for row in rows]
            found = run(outcome, settings.cause, times, (measure,), [prediction])
            values = found.values[:: len(measure.outputs)]
            if not np.allclose(values, [row.value for row in rows], rtol=1e-6, equal_nan=True):
                raise InputError(
                    f"outcome and predictions must be those that the report was made from, got a "
                    f"{metric} of {values[0]:.6g} for {name!r}, and not {rows[0].value:.6g}. Pass "
                    "what evaluate was given."
                )
            return


def _settings(report: Report) -> dict[str, Any]:
    """Each metric's own options take the place of the two that the settings once held."""
    found = report.settings._asdict()
    if report.details.observed:
        del found["weighting"], found["method"]
    return found | {f"{metric}: {name}": value for metric, name, value in report.details.options}


def _kind(prediction: Prediction) -> str:
    kind = notes.in_words(f" {type(prediction).__name__}.").strip(" .")
    form = getattr(prediction, "interpolation", None)
    return kind if form is None else f"{kind}, {'in steps' if form == 'step' else form}"


def _described(report: Report, name: str) -> tuple[str, str, str, str]:
    metric, variant = METRICS[name], tables.method(report, name).variant
    return metric.label, variant, metric.reading, explanations.how(report, name)


def _tables(report: Report, declared: Declared) -> dict[str, Any]:
    horizons = [row.horizon for row in report.cohort.follow_up]
    shown, brief = tables.thinned(report, _MOST_THRESHOLDS), tables.main(report)
    models = tables.only(brief, lambda row: row.model != NULL_MODEL)
    count = sum(row.group is None for row in shown._contrasts)
    is_cut = count > _MOST_DIFFERENCES * len(horizons) and brief._contrasts != shown._contrasts

    def each(lay_out: Any, source: Any, times: Sequence[float], *more: Any) -> list[tables.Table]:
        found = [(time, lay_out(source, time, *more)) for time in times]
        return [
            part._replace(title=_with_unit(part.title, time, declared))
            for time, table in found
            for part in _narrow(table)
        ]

    summary = [t._replace(title="") for t in each(tables.estimates, brief, [max(horizons)])]
    differences = each(tables.differences, brief if is_cut else shown, horizons)
    within = [row for row in models._contrasts if row.group is not None]
    has_room = len(within) <= _MOST_DIFFERENCES
    for group in dict.fromkeys(row.group for row in within if has_room):
        differences += each(tables.differences, models, horizons, group)
    return {
        "last": max(horizons),
        "summary": summary,
        "estimates": each(tables.estimates, shown, horizons),
        "subgroups": each(tables.subgroups, brief, horizons),
        "differences": differences,
        "without_group_differences": not has_room,
        "only_main_differences": is_cut,
        "thresholds": (len(tables.thresholds(shown)), len(tables.thresholds(report))),
    }


def _with_unit(title: str, horizon: float, declared: Declared) -> str:
    return title.replace(f"orizon {number(horizon)}", f"orizon {declared.time(horizon)}", 1)


def _narrow(table: tables.Table) -> Iterator[tables.Table]:
    title, header, rows = table
    for start in range(1, len(header), _MODELS_PER_TABLE) if rows else ():
        shown, *body = ([r[0], *r[start : start + _MODELS_PER_TABLE]] for r in [header, *rows])
        yield tables.Table(title if start == 1 else f"{title} (continued)", shown, body)
