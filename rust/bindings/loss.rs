//! A loss of the user's own, as the engine calls it.

use std::sync::Arc;

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::supervisor::Failure;
use crate::data::LossFunction;

type Compiled = unsafe extern "C" fn(f32, f32) -> f32;

/// The address of a compiled loss, or a function from two arrays to a contiguous float32 one.
#[derive(FromPyObject)]
pub enum Loss {
    Compiled(usize),
    Interpreted(Py<PyAny>),
}

impl Loss {
    /// Once it has failed it gives zeros, until the supervisor has stopped the run.
    pub fn build(&self, py: Python, failure: &Arc<Failure>) -> LossFunction {
        let (failure, unguarded) = (failure.clone(), self.unguarded(py, failure.clone()));
        Arc::new(move |blurred, observed, out| {
            unguarded(blurred, observed, out);
            if let Some(index) = out.iter().position(|loss| !loss.is_finite()) {
                let (loss, blurred, observed) = (out[index], blurred[index], observed[index]);
                let cause =
                    format!("the loss of a CustomLoss must be finite, but loss({blurred}, {observed}) is {loss}");
                failure.keep(PyValueError::new_err(cause));
                out.fill(0.0);
            }
        })
    }

    fn unguarded(&self, py: Python, failure: Arc<Failure>) -> LossFunction {
        match self {
            Self::Compiled(address) => {
                // SAFETY: the package has checked the signature, and keeps the function alive during the run.
                let function = unsafe { std::mem::transmute::<usize, Compiled>(*address) };
                Arc::new(move |blurred, observed, out| {
                    for ((out, &blurred), &observed) in out.iter_mut().zip(blurred).zip(observed) {
                        // SAFETY: as above.
                        *out = unsafe { function(blurred, observed) };
                    }
                })
            }
            Self::Interpreted(function) => {
                let function = function.clone_ref(py);
                Arc::new(move |blurred, observed, out| {
                    out.fill(0.0);
                    let is_wanted = !(out.is_empty() || failure.happened());
                    let mut call = |py: Python| -> PyResult<()> {
                        let arrays = (PyArray1::from_slice(py, blurred), PyArray1::from_slice(py, observed));
                        let losses: PyReadonlyArray1<f32> = function.bind(py).call1(arrays)?.extract()?;
                        out.iter_mut().zip(losses.as_slice()?).for_each(|(out, &loss)| *out = loss);
                        Ok(())
                    };
                    if is_wanted && let Err(error) = Python::attach(&mut call) {
                        failure.keep(error);
                    }
                })
            }
        }
    }
}
