//! The package's descriptions of priors, made into the engine's.

use std::sync::Arc;

use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::supervisor::Failure;
use crate::prior::*;
use crate::runtime::Error;

#[derive(FromPyObject)]
pub struct Description {
    name: String,
    weight: f32,
    /// The exponent, or whatever else the prior's one other number is.
    parameter: f32,
    /// A function from patches to a contiguous float32 array, or the address of a compiled one.
    function: Option<Py<PyAny>>,
    address: Option<usize>,
    /// For a palette that is given and not learnt; or the factors on pairs of channels.
    colors: Vec<[f32; MAX_CHANNELS]>,
}

fn interpreted(function: Py<PyAny>, failure: Arc<Failure>) -> BatchFunction {
    Box::new(move |patches, side, channels, out| {
        if failure.happened() {
            return Err(Error::Cancelled);
        }
        let call = |py: Python| -> PyResult<()> {
            let patches = PyArray1::from_slice(py, patches).reshape([out.len(), side, side, channels])?;
            let energies: PyReadonlyArray1<f32> = function.bind(py).call1((patches,))?.extract()?;
            out.iter_mut().zip(energies.as_slice()?).for_each(|(out, &energy)| *out = energy);
            Ok(())
        };
        Python::attach(call).map_err(|error| failure.keep(error))
    })
}

impl Description {
    fn build(&self, py: Python, failure: &Arc<Failure>) -> PyResult<Arc<dyn Prior>> {
        let (weight, p, radius) = (self.weight, self.parameter, self.parameter as usize);
        Ok(match (self.name.as_str(), &self.function, self.address) {
            ("TotalVariation", ..) => weighted(weight, TotalVariation { isotropic: p != 0.0 }),
            ("ColorTotalVariation", ..) => weighted(weight, ColorTotalVariation),
            ("SparseDerivatives", ..) => weighted(weight, SparseDerivatives { p }),
            ("SparseGradient", ..) => weighted(weight, SparseGradient { p }),
            ("SparseSecondDerivatives", ..) => weighted(weight, SparseSecondDerivatives { p }),
            ("Hessian", ..) => weighted(weight, Hessian),
            ("CrossChannel", ..) => weighted(weight, CrossChannel { p, pairs: self.colors[0] }),
            ("GammaDifferences", ..) => weighted(weight, GammaDifferences { gamma: p }),
            ("Palette", ..) => weighted(weight, Palette { count: p as usize, colours: self.colors.clone() }),
            ("KernelSmoothness", ..) => weighted(weight, KernelSmoothness),
            ("KernelSparsity", ..) => weighted(weight, KernelSparsity { p }),
            ("KernelContinuity", ..) => weighted(weight, KernelContinuity),
            ("Custom", _, Some(address @ 1..)) => {
                // SAFETY: the package has checked the signature, and keeps the function alive during the run.
                Arc::new(unsafe {
                    Compiled::new(weight, radius, std::mem::transmute::<usize, CompiledFunction>(address))
                })
            }
            ("Custom", Some(function), _) => {
                Arc::new(Batched { weight, radius, function: interpreted(function.clone_ref(py), failure.clone()) })
            }
            (name, ..) => return Err(PyValueError::new_err(format!("priors: {name} is not known to the engine"))),
        })
    }
}

pub fn build(py: Python, descriptions: &[Description], failure: &Arc<Failure>) -> PyResult<Vec<Arc<dyn Prior>>> {
    descriptions.iter().map(|description| description.build(py, failure)).collect()
}
