//! Tensors and graphs by name, from a safetensors file in half precision.

use half::f16;
use safetensors::SafeTensors;
use safetensors::tensor::Metadata;

pub struct Tensor {
    pub shape: Vec<usize>,
    pub values: Vec<f32>,
}

/// The files are built into the engine, so one that does not fit its code is a bug, and panics.
pub struct Weights<'a>(SafeTensors<'a>, Metadata);

impl<'a> Weights<'a> {
    pub fn new(file: &'a [u8]) -> Self {
        let read =
            SafeTensors::read_metadata(file).and_then(|header| Ok(Self(SafeTensors::deserialize(file)?, header.1)));
        read.expect("the built-in weights are a safetensors file")
    }

    pub(super) fn get(&self, name: &str) -> Option<Tensor> {
        let view = self.0.tensor(name).ok()?;
        let values = view.data().as_chunks().0.iter().map(|&bytes| f16::from_le_bytes(bytes).to_f32()).collect();
        Some(Tensor { shape: view.shape().to_vec(), values })
    }

    /// The weight and the bias of a layer.
    pub(super) fn layer(&self, name: &str) -> [Tensor; 2] {
        ["weight", "bias"].map(|part| self.get(&format!("{name}.{part}")).unwrap_or_else(|| panic!("no {name}.{part}")))
    }

    pub(super) fn graph(&self, name: &str) -> &str {
        let graph = self.1.metadata().as_ref().and_then(|all| all.get(&format!("graph.{name}")));
        graph.unwrap_or_else(|| panic!("no graph {name}"))
    }
}
