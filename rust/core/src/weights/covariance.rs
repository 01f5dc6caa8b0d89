//! A fast path: ΣU² of four estimates and ΣU U′ of the last two, for the U that
//! [`kaplan_meier::add_influence`] would make of their x. It walks back through each piece of the
//! subjects once, and stores nothing.
//!
//! By itself a piece knows V(p), the U(p) that it would have with no other piece and no final sum.
//! Then U = V + X g + a D. Here X is the sum of x over the later pieces, g(p) is what one unit of
//! that adds, and D is minus the sum of c / R over this piece and the earlier ones.

use std::array::from_fn;
use std::ops::Range;

use multiversion::multiversion;

use super::kaplan_meier::{self, BLOCK, Shares};
use crate::data::Cohort;
use crate::primitives::parallel::{self, CHUNK, prefetch};

type Four = [f64; 4];

#[derive(Default)]
struct Piece {
    /// Σx, and Σc / R: its own, and for each unit of X.
    sum: Four,
    lost: Four,
    lost_per_unit: f64,
    /// ΣV², and Σ of the product of its last two; then Σg V, Σa V, and the sums of g², g a and a².
    squares: Four,
    of_last_two: f64,
    with_g: Four,
    with_a: Four,
    of_both: [f64; 3],
}

/// The four variances, and the covariance of the last two; the other entries are NaN. `x` is given
/// a subject's value in each of the `columns`.
pub fn covariance(
    cohort: Cohort,
    cut: usize,
    columns: [&[f64]; 3],
    x: impl Fn([f64; 3]) -> Four + Copy + Sync,
) -> [Four; 4] {
    let (len, cut) = (cohort.len(), cut.min(cohort.last_counted().unwrap_or(0)));
    let ranges =
        parallel::ranges(len, CHUNK).zip(kaplan_meier::after_each_piece(cohort.weight, len));
    let pieces =
        parallel::map(len, ranges, |(range, after)| walk(cohort, cut, columns, x, range, after));
    let mut later = vec![[0.0; 4]; pieces.len()];
    for i in (1..pieces.len()).rev() {
        later[i - 1] = from_fn(|k| later[i][k] + pieces[i].sum[k]);
    }
    let (mut d, mut variances, mut last_two) = ([0.0; 4], [0.0; 4], 0.0);
    for (piece, x) in pieces.iter().zip(later) {
        let Piece { squares, of_last_two, with_g, with_a, of_both: [gg, ga, aa], .. } = piece;
        d = from_fn(|k| d[k] - piece.lost[k] - x[k] * piece.lost_per_unit);
        let half = |j: usize, k: usize| {
            x[j] * (with_g[k] + gg * x[k] / 2.0 + ga * d[k]) + d[j] * (with_a[k] + aa * d[k] / 2.0)
        };
        for (k, variance) in variances.iter_mut().enumerate() {
            *variance += squares[k] + 2.0 * half(k, k);
        }
        last_two += of_last_two + half(2, 3) + half(3, 2);
    }
    let off_diagonal = |j: usize, k: usize| if j.min(k) == 2 { last_two } else { f64::NAN };
    from_fn(|j| from_fn(|k| if j == k { variances[k] } else { off_diagonal(j, k) }))
}

#[inline(always)]
fn add(sums: &mut Four, factor: f64, terms: Four) {
    (0..4).for_each(|k| sums[k] += factor * terms[k]);
}

/// `remaining` is the weight after the `range`.
#[multiversion(targets("x86_64+avx2"))]
fn walk<X: Fn([f64; 3]) -> Four>(
    cohort: Cohort,
    cut: usize,
    columns: [&[f64]; 3],
    x: X,
    range: Range<usize>,
    mut remaining: f64,
) -> Piece {
    let mut piece = Piece::default();
    let (mut own, mut shares) = ([[0.0; BLOCK]; 4], Shares::EMPTY);
    let (mut v, mut g) = ([[0.0; 4]; BLOCK], [0.0; BLOCK]);
    for start in range.clone().step_by(BLOCK).rev() {
        let len = BLOCK.min(range.end - start);
        let (a, status) = (&cohort.weight[start..][..len], &cohort.status[start..][..len]);
        let (y, m, w) =
            (&columns[0][start..][..len], &columns[1][start..][..len], &columns[2][start..][..len]);
        for i in 0..len {
            [own[0][i], own[1][i], own[2][i], own[3][i]] = x([y[i], m[i], w[i]]);
        }
        shares.fill(a, status, &mut remaining);
        let Shares { own: share, over_next: loss } = &mut shares;
        let moving = len.min(cut.saturating_sub(start));
        share[moving..].fill(0.0);
        loss[moving..].fill(0.0);
        for i in (0..len).rev() {
            let terms = [own[0][i], own[1][i], own[2][i], own[3][i]];
            add(&mut piece.lost, loss[i], piece.sum);
            piece.lost_per_unit += loss[i];
            (v[i], g[i]) = (terms, share[i] + a[i] * piece.lost_per_unit);
            add(&mut v[i], share[i], piece.sum);
            add(&mut v[i], a[i], piece.lost);
            add(&mut piece.sum, 1.0, terms);
        }
        // A loop of its own, so that its sums stay in registers while the next block is fetched.
        for i in 0..len {
            prefetch([a, y, m, w][i % 4].as_ptr().wrapping_add(i).wrapping_sub(BLOCK));
            let (v, g) = (&v[i], g[i]);
            (0..4).for_each(|k| piece.squares[k] += v[k] * v[k]);
            piece.of_last_two += v[2] * v[3];
            add(&mut piece.with_g, g, *v);
            add(&mut piece.with_a, a[i], *v);
            let [gg, ga, aa] = piece.of_both;
            piece.of_both = [gg + g * g, ga + g * a[i], aa + a[i] * a[i]];
        }
    }
    piece
}
