//! NumPy arrays as arguments: borrowed in place, unless they are not aligned.

use std::ops::Deref;
use std::slice::from_raw_parts;

use numpy::ndarray::Dimension;
use numpy::{
    Element, Ix1, Ix2, PyArray, PyArrayDescrMethods, PyArrayMethods, PyReadonlyArray,
    PyUntypedArray, PyUntypedArrayMethods,
};
use pyo3::prelude::*;
use timemetric_core::Matrix;

pub struct Array<'py, T: Element, D: Dimension>(PyReadonlyArray<'py, T, D>);

/// Predictions, which are read as float64 or as float32.
pub enum Floats<'py, D: Dimension> {
    Double(Array<'py, f64, D>),
    Single(Array<'py, f32, D>),
}

pub type Vector<'py, T = f64> = Array<'py, T, Ix1>;
pub type NewVector<'py, T = f64> = Bound<'py, PyArray<T, Ix1>>;

impl<'py, T: Element, D: Dimension> FromPyObject<'_, 'py> for Array<'py, T, D> {
    type Error = PyErr;

    fn extract(values: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let array = values.cast::<PyArray<T, D>>()?;
        if array.is_aligned() {
            return Ok(Self(array.try_readonly()?));
        }
        // Unpickling, as on a Dask worker, can leave any array at an odd address.
        Ok(Self(array.call_method1("copy", ("K",))?.cast::<PyArray<T, D>>()?.try_readonly()?))
    }
}

impl<'py, D: Dimension> FromPyObject<'_, 'py> for Floats<'py, D> {
    type Error = PyErr;

    fn extract(values: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        values.extract().map(Self::Double).or_else(|_| values.extract().map(Self::Single))
    }
}

impl Floats<'_, Ix2> {
    pub fn matrix(&self) -> Matrix<'_> {
        match self {
            Self::Double(values) => Matrix::Double(values.as_array()),
            Self::Single(values) => Matrix::Single(values.as_array()),
        }
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Double(values) => values.len(),
            Self::Single(values) => values.len(),
        }
    }
}

impl<'py, T: Element, D: Dimension> Deref for Array<'py, T, D> {
    type Target = PyReadonlyArray<'py, T, D>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

/// The values of a contiguous vector, if there is one.
pub fn optional<'a, T: Element>(vector: &'a Option<Vector<'_, T>>) -> PyResult<Option<&'a [T]>> {
    Ok(vector.as_ref().map(|vector| vector.as_slice()).transpose()?)
}

/// A hash of the middle row of a matrix of any dtype; 0 for anything else.
pub fn mark(values: &Bound<'_, PyAny>) -> u64 {
    let Ok(array) = values.cast::<PyUntypedArray>() else { return 0 };
    let (&[rows, columns], &[down, across], false) =
        (array.shape(), array.strides(), array.is_empty())
    else {
        return 0;
    };
    // SAFETY: only the address is taken, which does not depend on the dtype.
    let start = unsafe { values.cast_unchecked::<PyArray<u8, Ix2>>() }.data();
    let size = array.dtype().itemsize();
    let (runs, len) = if across == size as isize { (1, columns * size) } else { (columns, size) };
    let mut hash = 0_u64;
    let mut mix =
        |word: u64| hash = (hash.rotate_left(7) ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    for run in 0..runs {
        let offset = (rows / 2) as isize * down + run as isize * across;
        // SAFETY: the run of cells lies within the shape, and the array lives while it is bound.
        let (words, rest) = unsafe { from_raw_parts(start.offset(offset), len) }.as_chunks();
        words.iter().for_each(|&word| mix(u64::from_ne_bytes(word)));
        rest.iter().for_each(|&byte| mix(byte.into()));
    }
    hash
}
