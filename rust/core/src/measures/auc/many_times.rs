//! The fast paths for one model's AUCs on a large sample, without standard errors.
//!
//! Both walk the subjects from the least risky up, and so need no ranks. Under proportional hazards
//! all horizons share one ranking, and one sort serves them all.

use std::ops::Range;

use multiversion::multiversion;
use ndarray::s;

use super::roc::area;
use crate::data::Column;
use crate::measures::Study;
use crate::measures::by_row::{self, Block, Subject};
use crate::primitives::sort::{self, Entry};
use crate::primitives::{guard, parallel};

/// Subjects on which a shared ranking is tried, before all are sorted for it.
const TRIAL: usize = 256;
/// Columns that are read in one pass. A subject's values share a cache line, but each takes memory.
const TOGETHER: usize = 3;

/// One horizon, and the prediction for it.
struct Term<'a, 'b> {
    column: &'a Column<'b>,
    horizon: f64,
    /// 1 / G just before the horizon.
    inverse: f64,
}

/// `None` for a small sample, any other design, or a horizon that is undefined or refused.
pub fn areas(study: Study, columns: &[(f64, &Column)]) -> Option<Vec<f64>> {
    if study.cohort.len() < parallel::THREADED_FROM || columns.len() < 2 || !study.is_plain() {
        return None;
    }
    let term = |&(horizon, column)| {
        Some(Term { column, horizon, inverse: by_row::inverse_before(study, horizon)? })
    };
    let terms = columns.iter().map(term).collect::<Option<Vec<_>>>()?;
    let subjects = study.sample().by_row(by_row::subjects(study));
    let walks = with_one_ranking(&terms, &subjects).unwrap_or_else(|| {
        guard::took("auc of each column");
        let shares = terms.chunks(terms.len().div_ceil(parallel::threads()));
        let walks = parallel::map(subjects.len(), shares, |own| {
            let each = own.chunks(TOGETHER).flat_map(|terms| weighted(terms, &subjects));
            parallel::alone(|| Vec::from_iter(each.map(by_itself)))
        });
        walks.concat()
    });
    walks.into_iter().map(Walk::area).collect()
}

/// The pairs so far, going from the least risky subject up.
#[derive(Clone, Copy)]
struct Walk {
    value: f64,
    /// The weight of [controls, cases] below `value`, and at it.
    below: [f64; 2],
    tied: [f64; 2],
    pairs: f64,
}

impl Walk {
    const START: Self =
        Self { value: f64::NEG_INFINITY, below: [0.0; 2], tied: [0.0; 2], pairs: 0.0 };

    #[inline(always)]
    fn move_to(&mut self, value: f64) {
        self.pairs += self.tied[1] * (self.below[0] + self.tied[0] / 2.0);
        self.below = [self.below[0] + self.tied[0], self.below[1] + self.tied[1]];
        (self.value, self.tied) = (value, [0.0; 2]);
    }

    #[inline(always)]
    fn add(&mut self, [control, case]: [f64; 2]) {
        self.tied = [self.tied[0] + control, self.tied[1] + case];
    }

    fn area(mut self) -> Option<f64> {
        self.move_to(f64::INFINITY);
        let all = self.below[0] * self.below[1];
        (all > 0.0).then(|| area([self.pairs, all]))
    }
}

/// For each term, an entry for each subject who has weight, with that weight: negative for a case.
fn weighted(terms: &[Term], subjects: &[Subject]) -> Vec<Vec<Entry>> {
    let mut each = Vec::from_iter(terms.iter().map(|_| guard::reserve(subjects.len())));
    let (mut block, mut kept) = (Block::EMPTY, [Entry::default(); Block::SIZE]);
    for rows in parallel::ranges(subjects.len(), Block::SIZE) {
        block.fill(subjects[rows.clone()].iter().copied());
        for (term, entries) in terms.iter().zip(&mut each) {
            let count = keep_weighted(term, &block, rows.clone(), &mut kept);
            entries.extend_from_slice(&kept[..count]);
        }
    }
    each
}

#[multiversion(targets("x86_64+avx2"))]
fn keep_weighted(
    term: &Term,
    block: &Block,
    rows: Range<usize>,
    kept: &mut [Entry; Block::SIZE],
) -> usize {
    let ((values, sign), [controls, cases]) =
        (term.column.by_row(), block.at(term.horizon, term.inverse));
    let (values, mut count) = (values.slice_move(s![rows]), 0);
    for i in 0..values.len().min(Block::SIZE) {
        parallel::prefetch(
            std::ptr::from_ref(&values[i])
                .wrapping_offset(values.strides()[0] * Block::SIZE as isize),
        );
        let (key, bits) = (sort::float_key(sign * values[i]), (controls[i] - cases[i]).to_bits());
        kept[count % Block::SIZE] = Entry { key, row: (bits >> 32) as u32, tag: bits as u32 };
        count += usize::from(bits != 0);
    }
    count
}

/// Sorts the entries that [`weighted`] made.
fn by_itself(entries: Vec<Entry>) -> Walk {
    let (mut walk, mut key) = (Walk::START, 0);
    for entry in sort::sorted(entries.len(), |range| entries[range].iter().copied()) {
        if std::mem::replace(&mut key, entry.key) != entry.key {
            walk.move_to(0.0);
        }
        let weight = f64::from_bits(u64::from(entry.row) << 32 | u64::from(entry.tag));
        walk.add([weight.max(0.0), (-weight).max(0.0)]);
    }
    walk
}

/// `None` unless the earliest horizon's ranking holds at every other.
fn with_one_ranking(terms: &[Term], subjects: &[Subject]) -> Option<Vec<Walk>> {
    let (values, sign) =
        terms.iter().min_by(|a, b| a.horizon.total_cmp(&b.horizon))?.column.by_row();
    let ranked = |step: usize| {
        let values = values.slice(s![..;step]);
        let keys = parallel::tabulate(values.len(), |i| sort::float_key(sign * values[i]));
        let sorted = sort::by_key(&keys, |key| key);
        parallel::tabulate(sorted.len(), |i| sorted[i].row * step as u32)
    };
    walk(terms, &ranked(subjects.len() / TRIAL), subjects)?;
    let order = ranked(1);
    let shares = terms.chunks(terms.len().div_ceil(parallel::threads()));
    let walks = parallel::map(order.len(), shares, |terms| walk(terms, &order, subjects));
    let walks = walks.into_iter().collect::<Option<Vec<_>>>()?.concat();
    guard::took("auc of one ranking");
    Some(walks)
}

/// `None` if a term's predictions fall along the rows of `order`.
#[multiversion(targets("x86_64+avx2"))]
fn walk(terms: &[Term], order: &[u32], subjects: &[Subject]) -> Option<Vec<Walk>> {
    let (mut walks, mut block) = (vec![Walk::START; terms.len()], Block::EMPTY);
    for (index, rows) in order.chunks(Block::SIZE).enumerate() {
        block.fill(rows.iter().map(|&row| subjects[row as usize]));
        let next = order.chunks(Block::SIZE).nth(index + 1).unwrap_or_default();
        let mut shares = next.chunks(next.len().div_ceil(terms.len()).max(1));
        for (term, stored) in terms.iter().zip(&mut walks) {
            // The next block's rows are fetched a few at a time, between the horizons.
            let share = shares.next().unwrap_or_default();
            share
                .iter()
                .for_each(|&row| parallel::prefetch(subjects.as_ptr().wrapping_add(row as usize)));
            terms[0].column.prefetch(share);
            terms[terms.len() - 1].column.prefetch(share);
            let ((values, sign), mut walk, mut rising) = (term.column.by_row(), *stored, true);
            let mut read = [0.0; Block::SIZE];
            read.iter_mut().zip(rows).for_each(|(slot, &row)| *slot = sign * values[row as usize]);
            let ([controls, cases], len) =
                (block.at(term.horizon, term.inverse), rows.len().min(Block::SIZE));
            let is_untied =
                (1..len).fold(read[0] > walk.value, |all, i| all & (read[i] > read[i - 1]));
            if is_untied {
                walk.move_to(read[len - 1]);
                for i in 0..len - 1 {
                    walk.pairs += cases[i] * walk.below[0];
                    walk.below = [walk.below[0] + controls[i], walk.below[1] + cases[i]];
                }
            }
            for i in if is_untied { len - 1..len } else { 0..len } {
                if read[i] != walk.value {
                    rising &= read[i] > walk.value;
                    walk.move_to(read[i]);
                }
                walk.add([controls[i], cases[i]]);
            }
            *stored = rising.then_some(walk)?;
        }
    }
    Some(walks)
}
