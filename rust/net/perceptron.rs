//! Dense layers with rectifiers between them.

use super::Weights;
use super::weights::Tensor;
use crate::runtime::simd::dot;

pub struct Perceptron(Vec<[Tensor; 2]>);

impl Perceptron {
    pub fn load(weights: &Weights, name: &str) -> Self {
        let names = (0..).map(|index| format!("{name}.{index}"));
        Self(
            names
                .take_while(|name| weights.get(&format!("{name}.bias")).is_some())
                .map(|name| weights.layer(&name))
                .collect(),
        )
    }

    /// Those that are numbered under this name.
    pub fn ensemble(weights: &Weights, name: &str) -> Vec<Self> {
        (0..).map(|index| Self::load(weights, &format!("{name}.{index}"))).take_while(|own| !own.0.is_empty()).collect()
    }

    pub fn run(&self, inputs: &[f32]) -> Vec<f32> {
        let mut values = inputs.to_vec();
        for (index, [weight, bias]) in self.0.iter().enumerate() {
            assert_eq!(weight.shape[1], values.len());
            let floor = if index + 1 < self.0.len() { 0.0 } else { f32::NEG_INFINITY };
            let rows = weight.values.chunks(values.len()).zip(&bias.values);
            values = rows.map(|(row, bias)| (dot(row, &values) + bias).max(floor)).collect();
        }
        values
    }
}
