//! The exact mean Brier score of curves over [s, τ].
//!
//! Subject j adds aⱼ ∫ Fⱼ² / Gⱼ(t−) dt while it is at risk, and after an event
//! aⱼ ∫ (ξⱼ − Fⱼ)² dt / Gⱼ(Tⱼ−). Between two knots Fⱼ = A (1 − x) + B x, with x from 0 to 1, so each
//! integral is a sum of A², A B and B² with coefficients that all subjects share.

use std::array::from_fn;
use std::ops::Range;

use multiversion::multiversion;
use ndarray::{ArrayView2, s};

use crate::data::{CENSORED, Curves, Interpolation, Matrix, Place, Probability};
use crate::error::Failure;
use crate::measures::{Fit, Horizon, Influence, Study};
use crate::primitives::parallel::{self, prefetch};
use crate::primitives::values::{add_scaled, filled, total};
use crate::weights::{Product, Stretch};

/// Values that are copied at a time, into a block that stays in cache.
const BLOCK_VALUES: usize = 1 << 12;
/// The pieces that the rows are shared out in. Each has its own sums for every knot.
const PIECES: usize = 16;
const LANES: usize = 8;

/// The interval, cut at the curves' times.
struct Cells<'a> {
    curves: Curves<'a>,
    knots: Vec<f64>,
    ends: [Place; 2],
    linear: bool,
}

/// The coefficients of A², A B and B² in each cell.
type Coefficients = [Vec<f64>; 3];

/// Where a subject leaves, and what it is to be charged.
#[derive(Clone, Copy)]
struct Exit {
    /// The number of cells, for one who outlasts them all.
    cell: usize,
    /// How far into that cell, and the coefficients up to there.
    x: f64,
    before: [f64; 3],
    /// Its weight while at risk, and after its time; and its ξ then.
    weights: [f64; 2],
    case: f64,
}

/// A subject's losses while at risk and after, and its A², A B and B² in the cell of its exit.
#[derive(Clone, Copy, Default)]
struct Loss {
    at_risk: f64,
    after: f64,
    squares: [f64; 3],
}

impl<'a> Cells<'a> {
    fn new(curves: Curves<'a>, start: f64, horizon: f64) -> Self {
        let (first, last) = (curves.place(start), curves.place(horizon));
        let inner = curves.times[first.steps..last.steps.max(first.steps)]
            .iter()
            .map(|time| time.clamp(start, horizon));
        let knots = [start].into_iter().chain(inner).chain([horizon]).collect();
        Self {
            curves,
            knots,
            ends: [first, last],
            linear: curves.interpolation == Interpolation::Linear,
        }
    }

    fn count(&self) -> usize {
        self.knots.len() - 1
    }

    /// ∫ of (1 − x)², 2 x (1 − x) and x² over part of a cell. A step has A all along.
    #[inline(always)]
    fn moments(&self, cell: usize, [low, high]: [f64; 2]) -> [f64; 3] {
        let length = (self.knots[cell + 1] - self.knots[cell]) * (high - low);
        let (mean, square) = ((low + high) / 2.0, (low * low + low * high + high * high) / 3.0);
        if self.linear {
            [1.0 - 2.0 * mean + square, 2.0 * (mean - square), square].map(|m| m * length)
        } else {
            [length, 0.0, 0.0]
        }
    }

    /// Walks through the interval. For each stretch it visits the moments of each part of a cell, and
    /// with the last of them the x of the subject who leaves there.
    fn walk(&self, study: Study, mut visit: impl FnMut(Stretch, usize, [f64; 3], Option<f64>)) {
        let (mut cell, mut x) = (0, 0.0);
        for stretch in study.censoring.stretches(study.cohort) {
            while cell < self.count() && stretch.end >= self.knots[cell + 1] {
                visit(stretch, cell, self.moments(cell, [x, 1.0]), None);
                (cell, x) = (cell + 1, 0.0);
            }
            if cell == self.count() {
                return;
            }
            let end = ((stretch.end - self.knots[cell])
                / (self.knots[cell + 1] - self.knots[cell]))
                .max(0.0);
            visit(stretch, cell, self.moments(cell, [x, end]), stretch.leaves.then_some(end));
            x = end;
        }
    }

    /// Fills `block` with F at the knots, for each of `rows` in turn.
    fn read(&self, rows: Range<usize>, block: &mut [f64]) {
        let (width, columns) =
            (self.knots.len(), self.ends[0].steps..self.ends[0].steps + self.count() - 1);
        let line =
            if self.curves.probability == Probability::Survival { [1.0, -1.0] } else { [0.0, 1.0] };
        let part = s![rows.clone(), columns];
        match self.curves.values {
            Matrix::Double(values) => copy_inner(values.slice(part), line, block),
            Matrix::Single(values) => copy_inner(values.slice(part), line, block),
        }
        for (row, knots) in rows.zip(block.chunks_mut(width)) {
            knots[0] = self.curves.incidence(row, self.ends[0]);
            knots[width - 1] = self.curves.incidence(row, self.ends[1]);
        }
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn copy_inner<T: Copy + Into<f64>>(
    values: ArrayView2<T>,
    [offset, factor]: [f64; 2],
    block: &mut [f64],
) {
    let (width, convert) = (values.ncols() + 2, |value: T| offset + factor * value.into());
    if matches!(values.strides(), [1, step] if *step != 1) {
        for (k, column) in values.columns().into_iter().enumerate() {
            let column = column.to_slice().expect("it is contiguous");
            let next_block = column.as_ptr_range().end;
            (0..column.len()).step_by(8).for_each(|i| prefetch(next_block.wrapping_add(i)));
            block[k + 1..]
                .iter_mut()
                .step_by(width)
                .zip(column)
                .for_each(|(slot, &v)| *slot = convert(v));
        }
        return;
    }
    for (row, knots) in values.outer_iter().zip(block.chunks_mut(width)) {
        let put = |(slot, &value): (&mut f64, &T)| *slot = convert(value);
        match row.as_slice() {
            Some(row) => {
                let soon = row.as_ptr().wrapping_add(2 * row.len());
                (0..row.len()).step_by(8).for_each(|k| prefetch(soon.wrapping_add(k)));
                knots[1..].iter_mut().zip(row).for_each(put);
            }
            None => knots[1..].iter_mut().zip(row).for_each(put),
        }
    }
}

pub fn fit<'a>(at: &'a Horizon, curves: Curves, start: f64) -> Result<Fit<'a>, Failure> {
    let cells = &Cells::new(curves, start, at.time);
    let Study { cohort, censoring, .. } = at.study;
    let (len, wanted) = (cohort.len(), at.wants_influence);
    let per_total = 1.0 / total(cohort.weight) / (at.time - cells.knots[0]);
    let kept = if wanted { len } else { 0 };
    let (mut sum, mut at_risk, mut after) = (0.0, filled(kept, 0.0), filled(kept, 0.0));
    let (mut through_g, mut first) = (wanted.then(|| censoring.sensitivity(cohort)), true);
    censoring.for_each_product(cohort, |product| {
        let (losses, mut squares) = losses(at, cells, &product, std::mem::take(&mut first));
        sum += parallel::sum(len, |row| [losses[row].at_risk + losses[row].after])[0];
        let Some(through_g) = &mut through_g else { return };
        let (losses, u) = (at.study.sample().by_position(&losses), censoring.by_place(&product));
        let mut of_u = filled(u.len(), 0.0);
        cells.walk(at.study, |Stretch { position: p, place, .. }, cell, moments, own| {
            of_u[place] +=
                u[place] * per_total * (0..3).map(|k| moments[k] * squares[k][cell]).sum::<f64>();
            (0..3).filter(|_| own.is_some()).for_each(|k| squares[k][cell] -= losses[p].squares[k]);
        });
        censoring
            .add_product_by_place(through_g, &product, &of_u, |p| losses[p].at_risk * per_total);
        for (p, loss) in losses.iter().enumerate() {
            at_risk[p] += loss.at_risk * per_total;
            after[p] += loss.after * per_total;
        }
    })?;
    let value = sum * per_total;
    let influence = through_g.map(|through_g| {
        let mut influence = censoring.add_influence_of_products(cohort, after, through_g);
        add_scaled(&mut influence, 1.0, &at_risk);
        add_scaled(&mut influence, -value / total(cohort.weight), cohort.weight);
        influence
    });
    Ok(Fit::new(vec![value], Influence::Held(influence.into_iter().collect())))
}

/// For one product of 1 / G: each row's loss, and if the influence is wanted, the weighted sums of
/// A², A B and B² over those who start each cell. The losses after events count `with_events`.
fn losses(
    at: &Horizon,
    cells: &Cells,
    product: &Product,
    with_events: bool,
) -> (Vec<Loss>, Coefficients) {
    let Study { cohort, censoring, cause, .. } = at.study;
    let (len, count, inverse) = (cohort.len(), cells.count(), censoring.inverse(cohort));
    let empty = || from_fn(|_| vec![0.0; count + LANES]);
    let (mut weighted, mut places): (Coefficients, _) =
        (empty(), filled(len, (count, 0.0, [0.0; 3])));
    let u = censoring.by_place(product);
    cells.walk(at.study, |Stretch { position: p, place, .. }, cell, moments, own| {
        (0..3).for_each(|k| weighted[k][cell] += u[place] * moments[k]);
        if let Some(x) = own {
            places[p] = (cell, x, from_fn(|k| weighted[k][cell]));
        }
    });
    let whole = |k| (0..count).map(move |cell| cells.moments(cell, [0.0, 1.0])[k]);
    let plain: Coefficients = from_fn(|k| whole(k).chain([0.0; LANES]).collect());
    let exits = at.study.sample().by_row(|p| {
        let ((cell, x, before), a, status) = (places[p], cohort.weight[p], cohort.status[p]);
        let after = f64::from(with_events && status != CENSORED) * inverse[p];
        Exit {
            cell,
            x,
            before,
            weights: [a * product.v[p], a * after],
            case: f64::from(status == cause),
        }
    });
    let (mut losses, size) = (filled(len, Loss::default()), len.div_ceil(PIECES));
    let pieces = losses.chunks_mut(size).zip(parallel::ranges(len, size));
    let sums = parallel::map(len * count / 8, pieces, |(losses, piece)| {
        let rows = BLOCK_VALUES.div_ceil(count + 1).max(LANES);
        let (mut block, mut squares) = (vec![0.0; rows * (count + 1) + LANES], empty());
        for (losses, start) in losses.chunks_mut(rows).zip(piece.step_by(rows)) {
            let exits = &exits[start..start + losses.len()];
            if exits.iter().any(|exit| exit.weights != [0.0; 2]) {
                cells.read(start..start + losses.len(), &mut block);
                let squares = at.wants_influence.then_some(&mut squares);
                let charge = if cells.linear { charge::<true> } else { charge::<false> };
                charge(cells, &block, exits, [&weighted, &plain], losses, squares);
            }
        }
        squares
    });
    let mut squares = empty();
    sums.iter().for_each(|sums| (0..3).for_each(|k| add_scaled(&mut squares[k], 1.0, &sums[k])));
    (losses, squares)
}

#[multiversion(targets("x86_64+avx2"))]
fn charge<const LINEAR: bool>(
    cells: &Cells,
    block: &[f64],
    exits: &[Exit],
    [weighted, plain]: [&Coefficients; 2],
    losses: &mut [Loss],
    mut squares: Option<&mut Coefficients>,
) {
    let count = cells.count();
    let terms = |f: &[f64], cell: usize, case: f64| {
        let (a, b) = (f[cell] - case, f[cell + 1] - case);
        [a * a, a * b, b * b]
    };
    let dot = |a: [f64; 3], b: [f64; 3]| a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
    for (row, (exit, loss)) in exits.iter().zip(losses).enumerate() {
        let f = &block[row * (count + 1)..];
        let Exit { cell, x, before, weights: [at_risk, after], case } = *exit;
        loss.at_risk = at_risk * quadratic::<LINEAR>(f, 0.0, weighted, 0..cell);
        if cell < count {
            loss.squares = terms(f, cell, 0.0).map(|term| term * at_risk);
            loss.at_risk += dot(loss.squares, before);
        }
        if cell < count && after > 0.0 {
            let rest = dot(terms(f, cell, case), cells.moments(cell, [x, 1.0]));
            loss.after = after * (rest + quadratic::<LINEAR>(f, case, plain, cell + 1..count));
        }
        if let Some([aa, ab, bb]) = squares.as_deref_mut() {
            let reached = count.min(cell + 1);
            let add = |sums: &mut [f64], a: &[f64], b: &[f64]| {
                sums[..reached]
                    .iter_mut()
                    .zip(a)
                    .zip(b)
                    .for_each(|((sum, a), b)| *sum += at_risk * a * b);
            };
            add(aa, f, f);
            if LINEAR {
                add(ab, f, &f[1..]);
                add(bb, &f[1..], &f[1..]);
            }
        }
    }
}

/// The sum over `cells` of the `coefficients` times A², A B and B², each measured from `case`. Both
/// `f` and the coefficients go on for [`LANES`] more, so that the last lanes need no loop of their own.
#[inline(always)]
fn quadratic<const LINEAR: bool>(
    f: &[f64],
    case: f64,
    coefficients: &Coefficients,
    cells: Range<usize>,
) -> f64 {
    const ONES_THEN_ZEROS: [[f64; LANES]; 2] = [[1.0; LANES], [0.0; LANES]];
    let (whole, left) = (cells.len() / LANES, cells.len() % LANES);
    let (a, b) = (chunks(f, cells.start, whole + 1), chunks(f, cells.start + 1, whole + 1));
    let (c, d, e) = (
        chunks(&coefficients[0], cells.start, whole + 1),
        chunks(&coefficients[1], cells.start, whole + 1),
        chunks(&coefficients[2], cells.start, whole + 1),
    );
    let (counted, mut lanes) =
        (&ONES_THEN_ZEROS.as_flattened()[LANES - left..][..LANES], [0.0; LANES]);
    // From the last chunk back, so that its spare lanes can be cleared first.
    for j in (0..=whole).rev() {
        for (k, lane) in lanes.iter_mut().enumerate() {
            let (a, b) = (a[j][k] - case, b[j][k] - case);
            *lane += if LINEAR {
                a * (a * c[j][k] + b * d[j][k]) + b * b * e[j][k]
            } else {
                a * a * c[j][k]
            };
        }
        if j == whole {
            (0..LANES).for_each(|k| lanes[k] *= counted[k]);
        }
    }
    // Without this the compiler shapes the loop above after the sum below, two lanes wide.
    let [a, b, c, d, e, f, g, h] = std::hint::black_box(lanes);
    ((a + e) + (b + f)) + ((c + g) + (d + h))
}

#[inline(always)]
fn chunks(values: &[f64], start: usize, count: usize) -> &[[f64; LANES]] {
    &values[start..].as_chunks().0[..count]
}
