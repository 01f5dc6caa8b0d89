//! The integral of a smooth function up to any point, as piecewise Chebyshev series.
//!
//! The function is sampled a few hundred times, however many points are asked for afterwards.

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::LazyLock;

use multiversion::multiversion;

const NODES: usize = 16;
/// A panel is halved while its estimated absolute error is above this.
const TOLERANCE: f64 = 1e-13;
/// Rounding noise in the function must not make the halving endless.
const MOST_HALVINGS: u32 = 10;
const LANES: usize = 16;

/// The Chebyshev polynomial of each degree at each node; the row of degree 1 holds the nodes.
static POLYNOMIALS: LazyLock<[[f64; NODES]; NODES]> = LazyLock::new(|| {
    from_fn(|degree| {
        from_fn(|node| (PI * degree as f64 * (node as f64 + 0.5) / NODES as f64).cos())
    })
});

struct Panel {
    start: f64,
    end: f64,
    /// The integral from the first knot, as a series on [−1, 1].
    series: [f64; NODES + 1],
}

impl Panel {
    /// Clenshaw's recurrence, at several points side by side.
    #[inline(always)]
    fn at<const N: usize>(&self, mut points: [f64; N]) -> [f64; N] {
        let stretch = 4.0 / (self.end - self.start);
        for point in &mut points {
            *point = (*point - self.start) * stretch - 2.0;
        }
        let (mut odd, mut even) = ([0.0; N], [0.0; N]);
        for degree in (2..=NODES).rev().step_by(2) {
            for lane in 0..N {
                even[lane] = points[lane] * odd[lane] + (self.series[degree] - even[lane]);
                odd[lane] = points[lane] * even[lane] + (self.series[degree - 1] - odd[lane]);
            }
        }
        for lane in 0..N {
            points[lane] = 0.5 * points[lane] * odd[lane] + (self.series[0] - even[lane]);
        }
        points
    }
}

/// The integral of a function that is taken as 0 outside its knots.
pub struct Antiderivative {
    panels: Vec<Panel>,
    pub total: f64,
}

impl Antiderivative {
    /// `knots` must not fall, and must be close enough that `function` has no hidden peak.
    pub fn new(knots: &[f64], function: impl Fn(f64) -> f64) -> Self {
        let mut integral = Self { panels: Vec::with_capacity(2 * knots.len()), total: 0.0 };
        for pair in knots.windows(2) {
            integral.extend(pair[0], pair[1], &function, MOST_HALVINGS);
        }
        integral
    }

    fn extend(&mut self, start: f64, end: f64, function: &impl Fn(f64) -> f64, halvings: u32) {
        let half = 0.5 * (end - start);
        if half < f64::MIN_POSITIVE {
            return;
        }
        let values = POLYNOMIALS[1].map(|node| function(start + half * (1.0 + node)));
        let mut slope = [0.0; NODES + 2];
        for (coefficient, polynomial) in slope.iter_mut().zip(POLYNOMIALS.iter()) {
            let sum: f64 = polynomial.iter().zip(values).map(|(term, value)| term * value).sum();
            *coefficient = sum * half * (2.0 / NODES as f64);
        }
        if halvings > 0 && slope[NODES - 2].abs() + slope[NODES - 1].abs() > TOLERANCE {
            self.extend(start, start + half, function, halvings - 1);
            return self.extend(start + half, end, function, halvings - 1);
        }
        let mut series = [0.0; NODES + 1];
        for degree in (1..=NODES).rev() {
            series[degree] = (slope[degree - 1] - slope[degree + 1]) / (2 * degree) as f64;
            series[0] += if degree % 2 == 0 { -series[degree] } else { series[degree] };
        }
        series[0] += self.total;
        self.total = series.iter().rev().sum();
        self.panels.push(Panel { start, end, series });
    }

    /// The integral up to `point`.
    pub fn at(&self, point: f64) -> f64 {
        match self.panels.get(self.panels.partition_point(|panel| panel.end <= point)) {
            Some(panel) => panel.at([point.max(panel.start)])[0],
            None => self.total,
        }
    }

    /// Replaces each of `points`, which must not fall, by the integral up to it.
    pub fn replace(&self, points: &mut [f64]) {
        let first = self.panels.first().map_or(f64::INFINITY, |panel| panel.start);
        let (before, mut rest) = points.split_at_mut(points.partition_point(|&at| at <= first));
        before.fill(0.0);
        for panel in &self.panels {
            let inside;
            (inside, rest) = rest.split_at_mut(rest.partition_point(|&at| at < panel.end));
            replace_within(panel, inside);
        }
        rest.fill(self.total);
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn replace_within(panel: &Panel, points: &mut [f64]) {
    let mut blocks = points.chunks_exact_mut(LANES);
    for block in &mut blocks {
        let block: &mut [f64; LANES] = block.try_into().expect("the blocks are whole");
        *block = panel.at(*block);
    }
    for point in blocks.into_remainder() {
        [*point] = panel.at([*point]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_integral_of_the_cosine_is_the_sine_within_the_knots() {
        let integral = Antiderivative::new(&[0.0, 1.0, 1.0, 30.0], f64::cos);
        let points: Vec<f64> = (-50..3100).map(|step| f64::from(step) / 100.0).collect();
        let mut values = points.clone();
        integral.replace(&mut values);
        for (point, value) in points.into_iter().zip(values) {
            assert!((value - point.clamp(0.0, 30.0).sin()).abs() < 1e-13, "at {point}");
            assert!((value - integral.at(point)).abs() < 1e-15, "at {point}");
        }
    }
}
