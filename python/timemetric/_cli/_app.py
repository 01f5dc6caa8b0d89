"""The commands, their options and their help."""

from typing import Annotated, Any

import typer

from timemetric._cli import _console, _measures
from timemetric._core import __version__
from timemetric._metrics import DEFAULT_METRICS, METRICS

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

Text = str | None
Texts = list[str] | None

# A line with only \b keeps the paragraph below it from being wrapped.
_EXAMPLES = """\b
Examples:
  timemetric demo
  timemetric evaluate trial.csv --time days --status status --horizon 365 --risk risk
  timemetric validate --report validation.html
"""
_METRIC_OPTIONS = "\n  ".join(["\b\nWhat --option takes:", *_measures.offered()])
_EVALUATE_EXAMPLES = """\b
Two models' ten-year risks of cause 2, with a report:
  timemetric evaluate pbc.csv --time time --status status --cause 2 --horizon 3650 \\
      --risk full_3650 --risk age_3650 --report report.html

\b
Two horizons, a status in words, and the bootstrap:
  timemetric evaluate pbc.csv --time time --status outcome --cause death \\
      --label alive=0 --label transplant=1 --label death=2 --horizon 1825 --horizon 3650 \\
      --risk full=full_1825,full_3650 --bootstrap 1000 --format csv

\b
A complete validation, with decision thresholds and subgroups:
  timemetric evaluate pbc.csv --time time --status status --cause 2 --horizon 3650 \\
      --risk full_3650 --metric complete --threshold 0.2 --threshold 0.4 --by sex

\b
A score that changes from visit to visit; and its accuracy for three years from year 2:
  timemetric evaluate visits.csv --start-stop --id id --entry from --time to --status death \\
      --score score
  timemetric evaluate visits.csv --start-stop --id id --entry from --time to --status death \\
      --score score --landmark 730 --horizon 1095

\b
CDISC ADTTE, with predictions in another file:
  timemetric evaluate adtte.xpt --adtte --paramcd OS --predictions preds.csv --id USUBJID \\
      --risk risk --horizon 365

\b
A population from ADSL, and months between two dates:
  timemetric evaluate adtte.xpt --adtte --paramcd OS --subjects adsl.xpt --where SAFFL=Y \\
      --start STARTDT --end ADT --plus-one --time-unit months --score BILI --horizon 60

\b
Curves in the columns cif_365, cif_730, ...; and with a row for each subject and time:
  timemetric evaluate pbc.csv --time time --status status --cause 2 --horizon 3650 \\
      --predictions wide.csv --id id --incidence-curves cif_
  timemetric evaluate pbc.csv --time time --status status --cause 2 --horizon 3650 \\
      --predictions long.csv --id id --incidence-curves cif --curve-time day
"""


def _option(metavar: str, help_text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help_text)


def _flag(name: str, help_text: str) -> Any:
    return typer.Option(name, help=help_text)


def _show_version(asked: bool) -> None:
    if asked:
        _console.show(f"timemetric {__version__}\n")
        raise typer.Exit


@app.callback(epilog=_EXAMPLES)
def _top(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    """Measure how well models predict time-to-event outcomes."""


@app.command(epilog=f"{_METRIC_OPTIONS}\n\n{_EVALUATE_EXAMPLES}", no_args_is_help=True)
def evaluate(
    context: typer.Context,
    file: Annotated[str, typer.Argument(metavar="FILE", help="The outcomes, a row each.")],
    time: Annotated[Text, _option("COL", "Time to the event or to censoring.", "--time")] = None,
    start: Annotated[Text, _option("COL", "In place of --time, the first date.")] = None,
    end: Annotated[Text, _option("COL", "The date of the event or of censoring.")] = None,
    plus_one: Annotated[
        bool, _flag("--plus-one", "Count the first day too, as ADaM does.")
    ] = False,
    time_unit: Annotated[
        Text,
        _option(
            "NAME",
            "days, weeks, months or years. Dates give days by default; "
            "for a column of times it only names their unit.",
        ),
    ] = None,
    date_order: Annotated[
        Text, _option("NAME", "Of a date such as 01/02/2020: dmy or mdy.")
    ] = None,
    status: Annotated[Text, _option("COL", "0 is censored, and 1, 2, ... the cause.")] = None,
    label: Annotated[Texts, _option("TEXT=CODE", "The code of a status, or EVNTDESC. *")] = None,
    adtte: Annotated[bool, _flag("--adtte", "FILE is ADTTE: CNSR = 0 is an event.")] = False,
    paramcd: Annotated[Text, _option("CODE", "The ADTTE parameter.")] = None,
    where: Annotated[Texts, _option("COL=VALUE", "Keep only the rows with this value. *")] = None,
    subjects: Annotated[
        Text, _option("FILE", "A subject-level table such as ADSL, joined by --id or USUBJID.")
    ] = None,
    cause: Annotated[Text, _option("CODE", "The cause of interest, or its label.")] = None,
    horizon: Annotated[Texts, _option("TIME", "The time to evaluate at. *")] = None,
    risk: Annotated[Texts, _option("COL", "Probability of the event by the horizon. *")] = None,
    mean_time: Annotated[Texts, _option("COL", "Mean time, restricted to the horizon. *")] = None,
    score: Annotated[Texts, _option("COL", "A ranking in which higher is riskier. *")] = None,
    incidence_curves: Annotated[
        Texts, _option("PREFIX", "Cumulative incidence, in columns named PREFIX and a time. *")
    ] = None,
    survival_curves: Annotated[Texts, _option("PREFIX", "Survival, likewise. *")] = None,
    curve_time: Annotated[
        Text, _option("COL", "Curves are long: this is their time, and each PREFIX a column.")
    ] = None,
    interpolation: Annotated[
        Text, _option("NAME", "Of curves between their times: step (the default), or linear.")
    ] = None,
    predictions: Annotated[Text, _option("FILE", "A file of predictions, joined by id.")] = None,
    id_column: Annotated[Text, _option("COL", "The subjects' ids.", "--id")] = None,
    weights: Annotated[Text, _option("COL", "Sampling weights.")] = None,
    strata: Annotated[Text, _option("COL", "Compare pairs for concordance within these.")] = None,
    entry: Annotated[
        Texts, _option("COL", "Delayed entry: a time, or with --start also a date.")
    ] = None,
    cluster: Annotated[Texts, _option("COL", "Rows that are not independent share this.")] = None,
    start_stop: Annotated[
        bool, _flag("--start-stop", "An id has several rows, each from --entry to its time.")
    ] = False,
    landmark: Annotated[
        Texts,
        _option("TIME", "Take those at risk then. Horizons and predictions count from there."),
    ] = None,
    censoring_strata: Annotated[
        Texts, _option("COL", "Estimate the censoring within these. *")
    ] = None,
    censoring_cox: Annotated[
        Texts, _option("COL", "A covariate of a Cox model of the censoring. *")
    ] = None,
    folds: Annotated[Texts, _option("COL", "The fold of each out-of-fold prediction.")] = None,
    by: Annotated[Texts, _option("COL", "Repeat the report in each of these subgroups.")] = None,
    missing: Annotated[Texts, _option("TEXT", "Also stands for a missing value. *")] = None,
    drop_missing: Annotated[
        bool, _flag("--drop-missing", "Drop and count subjects that lack a value or a match.")
    ] = False,
    metric: Annotated[
        Texts,
        _option(
            "NAME",
            f"complete, for a whole validation; or {', '.join(METRICS)}. The default is "
            f"{', '.join(DEFAULT_METRICS)}. *",
        ),
    ] = None,
    threshold: Annotated[Texts, _option("RISK", "A risk at which to act, such as 0.2. *")] = None,
    option: Annotated[
        Texts, _option("METRIC.NAME=VALUE", "A metric's own option, of those below. *")
    ] = None,
    weighting: Annotated[str, _option("NAME", "Of pseudo R²: horizon, or event.")] = "horizon",
    method: Annotated[str, _option("NAME", "Of concordance: ipcw, or harrell.")] = "ipcw",
    reference: Annotated[Text, _option("MODEL", "Contrast the others with this one only.")] = None,
    no_null_model: Annotated[bool, _flag("--no-null-model", "Leave out the null model.")] = False,
    no_se: Annotated[bool, _flag("--no-se", "Leave out analytic intervals.")] = False,
    level: Annotated[float, _option("SHARE", "The confidence level.")] = 0.95,
    bootstrap: Annotated[int | None, _option("N", "Take intervals from N resamples.")] = None,
    seed: Annotated[int, _option("N", "The bootstrap's seed.")] = 0,
    output_format: Annotated[str, _option("NAME", "table, csv or json.", "--format")] = "table",
    contrasts: Annotated[bool, _flag("--contrasts", "As CSV, print the contrasts.")] = False,
    output: Annotated[Text, _option("FILE", "Write there, in place of printing.")] = None,
    report: Annotated[Text, _option("FILE", "Also write an HTML report.")] = None,
    study: Annotated[Text, _option("TEXT", "The study's name, for the report.")] = None,
    endpoint: Annotated[Text, _option("TEXT", "Its endpoint, likewise.")] = None,
    population: Annotated[Text, _option("TEXT", "Its population. This selects no rows.")] = None,
    validation: Annotated[Text, _option("NAME", "apparent, internal or external.")] = None,
    sheet: Annotated[Text, _option("NAME", "The sheet of FILE, or its R data frame.")] = None,
    encoding: Annotated[Text, _option("NAME", "The code page of FILE, such as cp1252.")] = None,
    separator: Annotated[Text, _option("CHAR", "Between its fields; or tab, or space.")] = None,
    decimal: Annotated[Text, _option("CHAR", "Its decimal mark: . or ,")] = None,
    header_row: Annotated[int | None, _option("N", "The row of its column names.")] = None,
    quoting: Annotated[Text, _option("NAME", "standard, or none if quotes are plain text.")] = None,
    predictions_id: Annotated[Text, _option("COL", "As --id, for --predictions.")] = None,
    predictions_sheet: Annotated[Text, _option("NAME", "As --sheet.")] = None,
    predictions_encoding: Annotated[Text, _option("NAME", "As --encoding.")] = None,
    predictions_separator: Annotated[Text, _option("CHAR", "As --separator.")] = None,
    predictions_decimal: Annotated[Text, _option("CHAR", "As --decimal.")] = None,
    predictions_header_row: Annotated[int | None, _option("N", "As --header-row.")] = None,
    predictions_quoting: Annotated[Text, _option("NAME", "As --quoting.")] = None,
    subjects_id: Annotated[Text, _option("COL", "As --id, for --subjects.")] = None,
    subjects_sheet: Annotated[Text, _option("NAME", "As --sheet.")] = None,
    subjects_encoding: Annotated[Text, _option("NAME", "As --encoding.")] = None,
    subjects_separator: Annotated[Text, _option("CHAR", "As --separator.")] = None,
    subjects_decimal: Annotated[Text, _option("CHAR", "As --decimal.")] = None,
    subjects_header_row: Annotated[int | None, _option("N", "As --header-row.")] = None,
    subjects_quoting: Annotated[Text, _option("NAME", "As --quoting.")] = None,
) -> None:
    """Compare models' predictions with the outcomes in a file.

    Files may be CSV or other text, xlsx, Parquet, SAS, Stata, SPSS, R data or Dataset-JSON, and
    may be gzipped. Options marked * can be repeated. Each model is named after its column;
    NAME=COL renames it, and NAME=COL1,COL2 gives it a column for each horizon.
    """
    from timemetric._cli._request import Request

    # The options are checked before Arrow is loaded, so that a slip is answered at once.
    request = Request.checked(context.params)
    from timemetric._cli import _evaluate

    _evaluate.run(request, context.obj)


@app.command(epilog="\b\nExample:\n  timemetric demo --report pbc.html")
def demo(
    context: typer.Context,
    report: Annotated[Text, _option("FILE", "Where to write the HTML report.")] = None,
) -> None:
    """Compare two Cox models on the Mayo Clinic's PBC trial.

    The report goes to timemetric-demo.html. It replaces no file but an earlier demo report.
    """
    from timemetric._cli import _demo

    _demo.run(report, context.obj)


@app.command(epilog="\b\nExample:\n  timemetric validate --report validation.html")
def validate(report: Annotated[Text, _option("FILE", "Also write an HTML report.")] = None) -> None:
    """Check this copy against the reference cases that it ships.

    It needs no R and no network, and exits with 1 if any case misses.
    """
    from timemetric.io._paths import check_target, write_text

    if report is not None:
        check_target(report)
    from timemetric import validation

    result = validation.validate()
    if report is not None:
        write_text(report, result.to_html())
    _console.show(f"{result}\n")
    if report is not None:
        _console.tell("report", report)
    raise typer.Exit(0 if result.passed else 1)
