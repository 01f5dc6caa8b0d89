//! NumPy arrays as arguments: borrowed in place, unless they are not aligned.

use std::ops::Deref;

use numpy::ndarray::Dimension;
use numpy::{Element, Ix1, Ix2, PyArray, PyArrayMethods, PyReadonlyArray, PyUntypedArrayMethods};
use pyo3::prelude::*;

pub struct Array<'py, T: Element, D: Dimension>(PyReadonlyArray<'py, T, D>);

/// Predictions, which are read as float64 or as float32.
pub enum Floats<'py, D: Dimension> {
    Double(Array<'py, f64, D>),
    Single(Array<'py, f32, D>),
}

pub type Vector<'py, T = f64> = Array<'py, T, Ix1>;
pub type Matrix<'py> = Floats<'py, Ix2>;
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

impl<'py, T: Element, D: Dimension> Deref for Array<'py, T, D> {
    type Target = PyReadonlyArray<'py, T, D>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}
