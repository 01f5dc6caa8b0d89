"""Check which models and metrics a report is asked for."""

from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from timemetric import _core
from timemetric._checks.arguments import choice
from timemetric._checks.arrays import offence
from timemetric._checks.text import listing
from timemetric._errors import InputError
from timemetric._metrics import COMPLETE, DEFAULT_METRICS, METRICS
from timemetric._metrics.metric import DECLARED
from timemetric._predictions import PREDICTION_TYPES, Prediction
from timemetric._report.records import NULL_MODEL
from timemetric._runtime.memory import remembered

# Above this many models, contrasting every pair would bury the report and fill the memory.
_MOST_FOR_ALL_PAIRS = 12
# The options that `evaluate` has an argument of its own for.
SHARED = {"pseudo_r2": "weighting", "pseudo_r2_point": "weighting", "concordance": "method"}


def models(predictions: object, null_model: bool) -> dict[str, tuple[Prediction]]:
    """Each model's one prediction, by name."""
    given = predictions if isinstance(predictions, (dict, Mapping)) else {"model": predictions}
    named: dict[str, Any] = {}
    for name, prediction in given.items():
        named[str(name)] = (prediction,)
        if not isinstance(prediction, Prediction):
            types = ", ".join(kind.__name__ for kind in PREDICTION_TYPES)
            raise TypeError(
                f"predictions must map each name to one of {types}, got "
                f"{type(prediction).__name__} for {str(name)!r}. Wrap the numbers in the type that "
                "says what they are."
            )
    if not named or len(named) < len(given) or (null_model and NULL_MODEL in named):
        raise InputError(
            f"predictions must have at least one model, under distinct names other than "
            f"{NULL_MODEL!r}, got {list(given)}. Add or rename a model."
        )
    return named


def measures(
    metrics: Sequence[str] | str,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    thresholds: ArrayLike | None = None,
    weighting: str = "horizon",
    method: str = "ipcw",
) -> tuple[_core.Measure, ...]:
    """`weighting` is that of both pseudo R², and `method` the concordance's."""
    if metrics is DEFAULT_METRICS and options is None and thresholds is None:
        return _usual(metrics, None, None, weighting, method)
    return _measures(metrics, options, thresholds, weighting, method)


def _measures(
    metrics: Any, options: Any, thresholds: Any, weighting: str, method: str
) -> tuple[_core.Measure, ...]:
    stated: dict[str, dict[str, Any]] = {}
    for name in [metrics] if isinstance(metrics, str) else metrics:
        if name == "complete":
            lacking = thresholds is None
            usable = (n for n in COMPLETE if not (lacking and "threshold" in METRICS[n].options))
            stated.update({each: dict(COMPLETE[each]) for each in usable})
        elif isinstance(name, str) and name in DECLARED.keys() - METRICS.keys():
            remedy = f"It gives a curve: call {name} by itself."
            raise offence("metrics", "be those that a table can hold", name, (), remedy)
        elif not (isinstance(name, str) and name in stated):
            stated[choice("metrics", name, (*METRICS, "complete"))] = {}
    if not stated:
        raise InputError(
            "metrics must name at least one metric, got none. Leave it out for the default."
        )
    values = shared(weighting, method)
    for name in SHARED.keys() & stated.keys():
        stated[name][SHARED[name]] = values[SHARED[name]]
    for name, own in (options or {}).items():
        if name not in stated or not isinstance(own, Mapping):
            remedy = "Pass a dict for each, as in options={'concordance': {'ranking': 'time'}}."
            raise offence("options", f"be for the metrics {list(stated)}", name, (), remedy)
        stated[name].update(own)
    deciding = [name for name in stated if "threshold" in METRICS[name].options]
    if thresholds is not None and not deciding:
        raise InputError(
            f"thresholds must go with a metric that takes them, got only {list(stated)}. Add "
            "'net_benefit', or pass metrics='complete'."
        )
    if thresholds is not None and all("threshold" in stated[name] for name in deciding):
        raise InputError("thresholds must be given once, got them in options too. Leave one out.")
    for name in deciding:
        if stated[name].setdefault("threshold", thresholds) is None:
            raise InputError(
                f"thresholds must be given for {name}, got none. Pass the risks at which you "
                "would act, such as thresholds=[0.1, 0.2]."
            )
    return tuple(METRICS[name].measure(own) for name, own in stated.items())


_usual = remembered(_measures)


def shared(weighting: str, method: str) -> dict[str, str]:
    return {
        "weighting": choice("weighting", weighting, ("horizon", "event")),
        "method": choice("method", method, ("ipcw", "harrell")),
    }


def contrast_order(
    names: list[str], null_model: bool, reference: str | None
) -> tuple[list[str], int]:
    """The models with the references first, and the number of references."""
    if reference is None:
        few = len(names) - null_model <= _MOST_FOR_ALL_PAIRS
        return names, len(names) - 1 if few else 1 + null_model
    if str(reference) not in names:
        raise offence(
            "reference", "name a model", reference, (), f"The models are {listing(names)}."
        )
    return sorted(names, key=lambda name: name != str(reference)), 1
