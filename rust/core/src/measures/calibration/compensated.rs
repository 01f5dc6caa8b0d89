//! Sums with twice the digits of a float.
//!
//! R sums in extended precision. Where a result jumps at a threshold, agreeing with R takes the
//! last bit of such a sum.

#[derive(Clone, Copy, Default)]
pub struct Sum {
    high: f64,
    low: f64,
}

impl Sum {
    pub fn of(values: impl Iterator<Item = f64>) -> Self {
        values.fold(Self::default(), Self::plus)
    }

    pub fn plus(self, value: f64) -> Self {
        let high = self.high + value;
        let taken = high - self.high;
        Self { high, low: self.low + ((self.high - (high - taken)) + (value - taken)) }
    }

    /// Adds (a − b)².
    pub fn plus_square(self, a: f64, b: f64) -> Self {
        let Self { high, low } = Self::default().plus(a).plus(-b);
        let square = high * high;
        self.plus(square).plus(high.mul_add(high, -square) + 2.0 * high * low)
    }

    pub fn value(self) -> f64 {
        self.high + self.low
    }

    pub fn over(self, divisor: f64) -> f64 {
        let first = self.high / divisor;
        first + (first.mul_add(-divisor, self.high) + self.low) / divisor
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_terms_survive_large_ones() {
        assert_eq!(Sum::of([1e17, 1.0, 2.0, -1e17].into_iter()).over(3.0), 1.0);
    }
}
