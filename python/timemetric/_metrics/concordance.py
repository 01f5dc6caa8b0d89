"""Harrell's, Uno's, Wolbers' and Antolini's concordance, and the R² that follows from Uno's."""

from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

from timemetric._metrics.metric import Method, metric
from timemetric._metrics.result import PerHorizon, Result
from timemetric._metrics.single import compute
from timemetric._outcome import Outcome
from timemetric._predictions import Prediction

_HARRELL = "Harrell and others (1982). Evaluating the yield of medical tests. JAMA."
_ANTOLINI = (
    "Antolini, Boracchi and Biganzoli (2005). A time-dependent discrimination index for survival "
    "data. Stat Med."
)
_UNO = (
    "Uno and others (2011). On the C-statistics for evaluating overall adequacy of risk prediction "
    "procedures with censored survival data. Stat Med."
)
_WOLBERS = (
    "Wolbers and others (2014). Concordance for prognostic models with competing risks. "
    "Biostatistics."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ConcordanceResult(Result):
    """A concordance, with its pair counts. Each pair counts with its weight.

    Attributes:
        concordant: Pairs in which the case has the higher predicted risk.
        discordant: Pairs in which it has the lower.
        tied: Pairs with equal predictions.
    """

    concordant: PerHorizon
    discordant: PerHorizon
    tied: PerHorizon

    @property
    def comparable(self) -> PerHorizon:
        """All pairs that count."""
        return self.concordant + self.discordant + self.tied


def _method(method: str, ranking: str, competing: bool) -> Method:
    name, source, weights = "Uno's", _UNO, "are weighted for censoring"
    if method == "harrell":
        name = "Antolini's" if ranking == "time" else "Harrell's"
        source = _ANTOLINI if ranking == "time" else _HARRELL
        weights = "are not weighted for censoring"
    elif competing:
        name, source = "Wolbers'", _WOLBERS
    others = ", and with each who had a competing event by then" * competing
    by = {
        "mean": "restricted mean",
        "risk": "risk at the horizon",
        "time": "risk at the case's time",
    }
    text = (
        f"A case is compared with each subject still event-free at its time{others}. Pairs "
        f"{weights}, tied predictions count one half, and curves rank by their {by[ranking]}."
    )
    suffix = f", by {ranking}" * (ranking != "mean" and name != "Antolini's")
    return Method(text, "logit", (source,), name + suffix)


@metric(
    "Concordance",
    "Of the pairs in which one subject is known to have the event first, by the horizon, the "
    "share in which the model ranks that subject as riskier. 0.5 is chance, and 1 is a perfect "
    "ranking. It does not show whether the predicted risks are of the right size.",
    method=_method,
    main=True,
)
def concordance(
    outcome: Outcome,
    prediction: Prediction,
    *,
    horizon: ArrayLike | None = None,
    cause: int | None = None,
    method: Literal["ipcw", "harrell"] = "ipcw",
    ranking: Literal["mean", "risk", "time"] = "mean",
    strata: ArrayLike | None = None,
    se: bool = False,
    level: float = 0.95,
    bootstrap: int | None = None,
    seed: int | None = 0,
) -> ConcordanceResult:
    """The share of comparable pairs that the prediction orders rightly. Higher is better.

    A case i has an event of `cause` by the horizon. It is compared with each j who

    - is at risk at Tᵢ and has a later time, or is censored at Tᵢ, with weight 1 / G(Tᵢ−)²; or
    - had a competing event by Tᵢ, with weight 1 / (G(Tᵢ−) G(Tⱼ−)).

    Tied predictions count half, and two cases at one time are not compared. This is Uno's C (2011)
    with one kind of event, and Wolbers' C (2014) with competing risks. With start-stop rows it is
    the concordance of a time-varying score.

    Args:
        outcome: What was observed.
        prediction: Any type: (subjects, times), (subjects,) or (subjects, horizons).
        horizon: A time, or a sequence of them. The default is the end of follow-up.
        cause: The cause of interest. It may be left out with one kind of event.
        method: `"ipcw"` uses the weights above. `"harrell"` gives every pair weight 1.
        ranking: What curves are compared by: their restricted `"mean"`, their `"risk"` at the
            horizon, or their risks at the `"time"` of the pair's case. With `"harrell"`, that is
            Antolini's C. Curves that first differ at the horizon have equal means, and rank by that
            risk.
        strata: A label for each subject. Only subjects of one stratum are compared, and G is
            estimated within each, as in R's `survival::concordance`.
        se: Add the analytic standard error and an interval.
        level: The confidence level.
        bootstrap: The number of replicates to take the error and the interval from instead.
        seed: The bootstrap's seed. None draws one, which the result records.

    >>> import timemetric as tm
    >>> outcome = tm.Outcome([1, 2, 3, 4, 5], [1, 0, 1, 1, 0])
    >>> tm.concordance(outcome, tm.RiskScore([3, 1, 2, 2, 0]), method="harrell")
    concordance(value=0.9286, horizon=5, cause=1, concordant=6, discordant=0, tied=1)
    """
    return compute("concordance", ConcordanceResult, locals())


@metric(
    "Stare R²",
    "Twice Uno's concordance, minus 1: how much of the variation in the order of the events the "
    "model explains. 0 is chance, and 1 is a perfect ranking.",
    method=Method(
        "Pairs are weighted for censoring, and tied predictions count one half.",
        "logit",
        ("Stare and others (2011), as cited in arXiv:2507.15040.",),
    ),
)
def stare_r2(
    outcome: Outcome,
    prediction: Prediction,
    *,
    horizon: ArrayLike | None = None,
    cause: int | None = None,
    se: bool = False,
    level: float = 0.95,
    bootstrap: int | None = None,
    seed: int | None = 0,
) -> Result:
    """The explained rank variation of Stare, Pohar Perme and Henderson (2011). Higher is better.

    It is 2 × Uno's C − 1, for one kind of event, with the tie rules of `concordance`; under ties
    the authors' own code differs slightly.

    Args:
        outcome: What was observed.
        prediction: Any type: (subjects, times), (subjects,) or (subjects, horizons).
        horizon: A time, or a sequence of them. The default is the end of follow-up.
        cause: The cause of interest. It may be left out with one kind of event.
        se: Add the analytic standard error and an interval.
        level: The confidence level.
        bootstrap: The number of replicates to take the error and the interval from instead.
        seed: The bootstrap's seed. None draws one, which the result records.

    >>> import timemetric as tm
    >>> outcome = tm.Outcome([1, 2, 3, 4, 5], [1, 0, 1, 1, 0])
    >>> tm.stare_r2(outcome, tm.RiskScore([3, 1, 2, 2, 0]))
    stare_r2(value=0.8095, horizon=5, cause=1)
    """
    return compute("stare_r2", Result, locals())
