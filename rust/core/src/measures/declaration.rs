//! What a measure says about itself. Nothing here has a default: each measure states it all.

pub struct Declaration {
    /// What it can read from a prediction, best first.
    pub reads: &'static [Reading],
    /// Whether it needs only the order of those values.
    pub ranks: bool,
    /// The measure itself first. That one is contrasted between models.
    pub outputs: &'static [Output],
    /// If there are any, it gives its outputs at each.
    pub thresholds: Vec<f64>,
    /// How many further numbers follow the outputs, for the intervals and the curve to use.
    pub parameters: usize,
    pub over: Over,
    pub horizons: Horizons,
    pub null_model: NullModel,
    pub designs: Designs,
}

impl Declaration {
    /// The number of outputs at all thresholds.
    pub fn reported(&self) -> usize {
        self.outputs.len() * self.thresholds.len().max(1)
    }

    /// The length of a fit's values.
    pub fn width(&self) -> usize {
        self.reported() + self.parameters
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reading {
    /// The restricted mean time.
    Mean,
    Risk,
    /// A ranking that the model gives as such.
    Score,
    Curves,
}

/// The times that a measure is taken at.
#[derive(Clone, Copy, PartialEq)]
pub enum Over {
    EachHorizon,
    /// One trapezoid mean over all the horizons.
    Trapezoid,
    /// For each horizon, the mean over the quantiles of the cases' times.
    Quantiles,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Horizons {
    Required,
    /// The end of follow-up is a sensible default.
    Optional,
    /// Likewise, and it may be infinite.
    Unbounded,
}

#[derive(Clone, Copy, PartialEq)]
pub enum NullModel {
    Contrasted,
    /// It is perfect by definition, and noise alone keeps other models from that.
    Shown,
    /// The measure says nothing of one risk for all.
    Absent,
}

/// Every measure takes sampling weights, clusters and the bootstrap. These it may lack.
#[derive(Clone, Copy)]
pub struct Designs {
    pub competing_risks: bool,
    /// Whether it uses the outcome's model of the censoring. If not, it has its own way.
    pub censoring_model: bool,
    pub delayed_entry: bool,
    /// Several rows of one subject, each with its own prediction.
    pub start_stop: bool,
    pub analytic_errors: bool,
}

impl Designs {
    /// Those of any function of the horizon weights.
    pub const OF_WEIGHTS: Self = Self {
        competing_risks: true,
        censoring_model: true,
        delayed_entry: true,
        start_stop: false,
        analytic_errors: true,
    };
}

/// One number that a measure gives.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Output {
    /// "value" for the measure itself.
    pub name: &'static str,
    /// Its lowest and highest possible value.
    pub range: [f64; 2],
    /// Which values are good.
    pub best: Best,
    pub(crate) scale: Scale,
}

impl Output {
    pub(crate) const fn new(name: &'static str, range: [f64; 2], best: Best, scale: Scale) -> Self {
        Self { name, range, best, scale }
    }

    /// A number that describes the estimate, and has no interval.
    pub(crate) const fn count(name: &'static str) -> Self {
        Self::new(name, [0.0, f64::INFINITY], Best::Highest, Scale::Exact)
    }
}

/// The best value of an [`Output`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Best {
    /// Higher is better.
    Highest,
    /// Lower is better.
    Lowest,
    /// Nearer to this value is better.
    At(f64),
}

/// The scale on which an estimate is close to normal, which its interval is made on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scale {
    /// No interval.
    Exact,
    Linear,
    Log,
    /// log(1 − θ).
    LogShortfall,
    /// The logit of its place in its range.
    Logit,
    /// θ = ρ², for the parameter ρ at this index.
    Square(usize),
    /// θ = 1 − d₁² − d₂², for the parameters at this index and the next.
    OneMinusSquares(usize),
    /// θ is a distance that is 0 just where all the parameters are.
    Distance,
    /// Likewise, and its error grows with it: its upper limit is made on the root.
    SkewedDistance,
}
