//! Tensors by name, from a safetensors file in half precision.

use half::f16;
use safetensors::SafeTensors;

pub struct Tensor {
    pub shape: Vec<usize>,
    pub values: Vec<f32>,
}

/// The files are built into the engine, so one that does not fit its code is a bug, and panics.
pub struct Weights(SafeTensors<'static>);

impl Weights {
    pub fn new(file: &'static [u8]) -> Self {
        Self(SafeTensors::deserialize(file).expect("the built-in weights are a safetensors file"))
    }

    pub fn get(&self, name: &str) -> Option<Tensor> {
        let view = self.0.tensor(name).ok()?;
        let values = view.data().as_chunks().0.iter().map(|&bytes| f16::from_le_bytes(bytes).to_f32()).collect();
        Some(Tensor { shape: view.shape().to_vec(), values })
    }

    /// The weight and the bias of a layer.
    pub(super) fn layer(&self, name: &str) -> [Tensor; 2] {
        ["weight", "bias"].map(|part| self.get(&format!("{name}.{part}")).unwrap_or_else(|| panic!("no {name}.{part}")))
    }
}
