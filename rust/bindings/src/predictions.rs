//! Predictions: summaries are copied and checked once, and curves are borrowed at each use.

use std::sync::Arc;

use numpy::ndarray::{Array2, ArrayView2, ArrayViewD, Axis, Ix2, IxDyn, ShapeBuilder};
use numpy::{IntoPyArray, PyArrayDyn, PyArrayMethods, PyUntypedArrayMethods, ToPyArray};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pythonize::{depythonize, pythonize};
use timemetric_core::runtime::{collect, tabulate};
use timemetric_core::{
    self as core, Curves, Error, Inspection, Interpolation, Probability, SummaryTimes,
};

use crate::arrays::{Floats, NewVector, Vector, mark};
use crate::call::{detached, raised};

#[pyclass(frozen, module = "timemetric._core")]
pub struct Prediction {
    /// A checked prediction, and the array that it points into.
    owned: Option<(core::Prediction<'static>, Py<PyArrayDyn<f64>>)>,
    curves: Option<Whole>,
    summaries: Option<(Py<PyAny>, SummaryTimes)>,
}

struct Whole {
    values: Py<PyAny>,
    times: Arc<[f64]>,
    probability: Probability,
    interpolation: Interpolation,
    mark: u64,
}

/// A [`Prediction`] whose arrays are held for reading.
pub struct Borrowed<'py> {
    prediction: &'py Prediction,
    curves: Option<Floats<'py, Ix2>>,
    summaries: Option<Vector<'py>>,
}

fn probability(survival: bool) -> Probability {
    if survival { Probability::Survival } else { Probability::Incidence }
}

/// A vector as one column.
fn as_matrix<T>(values: ArrayViewD<T>) -> PyResult<ArrayView2<T>> {
    let values = if values.ndim() == 1 { values.insert_axis(Axis(1)) } else { values };
    values
        .into_dimensionality()
        .map_err(|_| PyTypeError::new_err("values must have one or two axes"))
}

/// As float64, in the same memory order.
fn copied<T: Copy + Into<f64> + Sync>(values: ArrayView2<T>) -> Array2<f64> {
    let (shape, width) = (values.dim(), values.ncols());
    let by_column = !values.is_standard_layout() && values.t().is_standard_layout();
    let flat = match if by_column { values.reversed_axes().to_slice() } else { values.to_slice() } {
        Some(flat) => collect(flat.len(), |range| flat[range].iter().map(|&value| value.into())),
        None => tabulate(values.len(), |i| values[[i / width, i % width]].into()),
    };
    Array2::from_shape_vec(shape.set_f(by_column), flat).expect("there is a value for each cell")
}

impl Prediction {
    const NULL: Self = Self { owned: None, curves: None, summaries: None };

    fn own(
        py: Python<'_>,
        values: Floats<'_, IxDyn>,
        check: fn(ArrayView2<'static, f64>) -> Result<core::Prediction<'static>, Error>,
    ) -> PyResult<Self> {
        let (matrix, is_flat) = match &values {
            Floats::Double(values) => {
                (core::Matrix::Double(as_matrix(values.as_array())?), values.ndim() == 1)
            }
            Floats::Single(values) => {
                (core::Matrix::Single(as_matrix(values.as_array())?), values.ndim() == 1)
            }
        };
        let (prediction, copy) = detached(py, 0, || {
            let copy = match matrix {
                core::Matrix::Double(values) => copied(values),
                core::Matrix::Single(values) => copied(values),
            };
            // SAFETY: the buffer stays where it is when it moves into the NumPy array, which lives as
            // long as the view does, and which is made read-only.
            Ok((check(unsafe { copy.raw_view().deref_into_view() })?, copy))
        })?;
        let copy = if is_flat { copy.remove_axis(Axis(1)).into_dyn() } else { copy.into_dyn() };
        let array = copy.into_pyarray(py);
        array.readwrite().make_nonwriteable();
        Ok(Self { owned: Some((prediction, array.unbind())), ..Self::NULL })
    }

    pub fn borrow<'py>(&'py self, py: Python<'py>) -> PyResult<Borrowed<'py>> {
        let curves = self.curves.as_ref().map(|whole| whole.values.extract(py));
        let summaries = self.summaries.as_ref().map(|summaries| summaries.0.extract(py));
        Ok(Borrowed {
            prediction: self,
            curves: curves.transpose()?,
            summaries: summaries.transpose()?,
        })
    }
}

impl Borrowed<'_> {
    /// The number of values in its curves.
    pub fn cells(&self) -> usize {
        self.curves.as_ref().map_or(0, Floats::len)
    }

    fn whole(&self) -> PyResult<Option<Curves<'_>>> {
        let Some((values, whole)) = self.curves.as_ref().zip(self.prediction.curves.as_ref())
        else {
            return Ok(None);
        };
        Curves::new(values.matrix(), &whole.times, whole.probability, whole.interpolation)
            .map(Some)
            .map_err(raised)
    }

    pub fn view(&self) -> PyResult<core::Prediction<'_>> {
        Ok(match (self.whole()?, self.summaries.as_ref().zip(self.prediction.summaries.as_ref())) {
            (Some(curves), Some((values, (_, times)))) => {
                core::Prediction::summaries(values.as_slice()?, times, curves).map_err(raised)?
            }
            (Some(curves), None) => core::Prediction::curves(curves),
            (None, _) => {
                self.prediction.owned.as_ref().map_or_else(core::Prediction::null, |owned| owned.0)
            }
        })
    }
}

#[pymethods]
impl Prediction {
    #[staticmethod]
    fn null() -> Self {
        Self::NULL
    }

    #[staticmethod]
    fn risk(py: Python<'_>, values: Floats<'_, IxDyn>) -> PyResult<Self> {
        Self::own(py, values, core::Prediction::risk)
    }

    #[staticmethod]
    fn mean_time(py: Python<'_>, values: Floats<'_, IxDyn>) -> PyResult<Self> {
        Self::own(py, values, core::Prediction::mean_time)
    }

    #[staticmethod]
    fn risk_score(py: Python<'_>, values: Floats<'_, IxDyn>) -> PyResult<Self> {
        Self::own(py, values, core::Prediction::risk_score)
    }

    #[staticmethod]
    fn curves(
        values: Bound<'_, PyAny>,
        times: Vector<'_>,
        survival: bool,
        linear: bool,
    ) -> PyResult<Self> {
        let times: Arc<[f64]> = times.as_slice()?.into();
        Curves::check_grid(&times).map_err(raised)?;
        let interpolation = if linear { Interpolation::Linear } else { Interpolation::Step };
        let (mark, values) = (mark(&values), values.unbind());
        let whole =
            Whole { values, times, probability: probability(survival), interpolation, mark };
        Ok(Self { curves: Some(whole), ..Self::NULL })
    }

    /// These curves, or any one of them, with the flat `values` that `summarise` gave at `times`.
    fn with_summaries(&self, values: Py<PyAny>, times: &Bound<'_, PyAny>) -> PyResult<Self> {
        let py = times.py();
        let curves = self.curves.as_ref().map(|whole| Whole {
            values: whole.values.clone_ref(py),
            times: whole.times.clone(),
            ..*whole
        });
        Ok(Self { owned: None, curves, summaries: Some((values, depythonize(times)?)) })
    }

    /// Whether the matrix of curves has been reused since they were made, as far as one row shows.
    fn has_changed(&self, py: Python<'_>) -> bool {
        self.curves.as_ref().is_some_and(|whole| whole.mark != mark(whole.values.bind(py)))
    }

    /// The grid of curves.
    #[getter]
    fn times<'py>(&self, py: Python<'py>) -> Option<NewVector<'py>> {
        self.curves.as_ref().map(|whole| whole.times.to_pyarray(py))
    }

    /// The copy that risks, mean times or scores are kept in.
    #[getter]
    fn values(&self) -> Option<&Py<PyArrayDyn<f64>>> {
        self.owned.as_ref().map(|(_, array)| array)
    }

    /// Of curves: a run of subjects for each mean and then each risk, and a record for `check_curves`.
    fn summarise<'py>(
        &self,
        times: &Bound<'py, PyAny>,
    ) -> PyResult<(NewVector<'py>, Bound<'py, PyAny>)> {
        let (py, times, borrowed) =
            (times.py(), depythonize::<SummaryTimes>(times)?, self.borrow(times.py())?);
        let curves =
            borrowed.whole()?.ok_or_else(|| PyTypeError::new_err("only curves are summarised"))?;
        let (values, inspection) =
            detached(py, borrowed.cells() / 16, || curves.summarise(&times))?;
        Ok((values.into_pyarray(py), pythonize(py, &inspection)?))
    }
}

/// Refuses curves by the records of their blocks of rows, in order.
#[pyfunction]
#[pyo3(signature = (inspections, *, survival, columns))]
pub fn check_curves(
    inspections: &Bound<'_, PyAny>,
    survival: bool,
    columns: usize,
) -> PyResult<()> {
    let whole = depythonize::<Vec<Inspection>>(inspections)?
        .into_iter()
        .fold(Inspection::default(), Inspection::then);
    whole.check(probability(survival), columns).map_err(raised)
}

#[pyfunction]
pub fn check_grid(times: Vector<'_>) -> PyResult<()> {
    Curves::check_grid(times.as_slice()?).map_err(raised)
}
