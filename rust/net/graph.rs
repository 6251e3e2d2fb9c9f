//! A network as a list of steps, which `training/graph.py` traces from the PyTorch module and stores with its weights.

use std::collections::HashMap;

use serde::Deserialize;

use super::convolution::{Convolution, Geometry};
use super::product::Ending;
use super::winograd::Winograd;
use super::{Features, Weights};
use crate::image::Plane;
use crate::runtime::{Progress, Result};

/// Its tensors are known by name.
#[derive(Deserialize)]
pub struct Graph {
    inputs: Vec<Input>,
    steps: Vec<Step>,
    outputs: Vec<Output>,
    /// What a recurrent network takes up of its last run, and what it leaves for the next.
    recalled: Vec<String>,
    kept: Vec<String>,
    /// The multiply-adds of a first run for each pixel of the first input, if every convolution were computed directly.
    pub work: usize,
}

#[derive(Deserialize)]
struct Input {
    name: String,
    /// Its sides are extended to multiples of the first, and its depth to one of the second.
    multiples: (usize, usize),
    /// Whether its rim repeats the edge, or is zero.
    repeats: bool,
}

/// `name = ending(layer(source), base)`, computed in the place of `base` if that is not needed again.
#[derive(Deserialize)]
struct Step {
    name: String,
    source: String,
    layer: Layer,
    base: Option<String>,
    #[serde(flatten)]
    ending: Ending,
    /// The tensors whose last use this is.
    frees: Vec<String>,
}

#[derive(Deserialize)]
enum Layer {
    Identity,
    BoxMeans(usize),
    /// `load` makes one of the next two of it.
    Convolution(String, Geometry),
    #[serde(skip)]
    Direct(Convolution),
    #[serde(skip)]
    Winograd(Winograd),
}

#[derive(Deserialize)]
struct Output {
    name: String,
    planes: usize,
    /// Two for a pixel shuffle, and otherwise one.
    growth: usize,
}

impl Graph {
    /// `name` is among the `GRAPHS` of the model that was saved.
    pub fn load(weights: &Weights, name: &str) -> Self {
        let mut graph: Self = serde_json::from_str(weights.graph(name)).expect("the training wrote the graph");
        for step in &mut graph.steps {
            if let Layer::Convolution(name, geometry) = &step.layer {
                let direct = Convolution::new(&weights.layer(name), *geometry);
                step.layer = Winograd::new(&direct).map_or(Layer::Direct(direct), Layer::Winograd);
            }
        }
        graph
    }

    /// The planes of each input give those of each output, in the order of the module's arguments and results. Sides
    /// that the network cannot halve often enough are extended with their edge, and the outputs are cut to match.
    pub fn run(&self, inputs: &[&[&Plane]], progress: Progress) -> Result<Vec<Vec<Plane>>> {
        self.run_recurrent(inputs, &[], &mut Vec::new(), progress)
    }

    /// For a module with the arguments `film` and `memory`. The memory starts empty, and each run replaces it.
    pub fn run_recurrent(
        &self,
        inputs: &[&[&Plane]],
        film: &[f32],
        memory: &mut Vec<Features>,
        progress: Progress,
    ) -> Result<Vec<Vec<Plane>>> {
        assert_eq!(inputs.len(), self.inputs.len());
        let mut tensors: HashMap<&String, Features> = self.recalled.iter().zip(memory.drain(..)).collect();
        for (input, planes) in self.inputs.iter().zip(inputs) {
            tensors.insert(&input.name, Features::of(planes, input.multiples, input.repeats));
        }
        let (given, extended) = (inputs[0][0].shape(), tensors[&self.inputs[0].name].shape);
        for step in &self.steps {
            let base = step.base.as_ref().and_then(|base| match step.frees.contains(base) && *base != step.source {
                true => tensors.remove(base),
                false => tensors.get(base).cloned(),
            });
            let result = match tensors.get(&step.source) {
                Some(source) => step.run(source, base, film),
                None => base.expect("only the memory can be absent, and it is added to something"),
            };
            tensors.retain(|name, _| !step.frees.contains(name));
            tensors.insert(&step.name, result);
            progress.check()?;
        }
        let planes = |Output { name, planes, growth }: &Output| {
            let (rows, cols) = tensors[name].shape;
            let shape =
                ((growth * rows * given.0).div_ceil(extended.0), (growth * cols * given.1).div_ceil(extended.1));
            tensors[name].planes(*planes, *growth, shape)
        };
        let outputs = self.outputs.iter().map(planes).collect();
        memory.extend(self.kept.iter().filter_map(|name| tensors.remove(name)));
        Ok(outputs)
    }
}

impl Step {
    fn run(&self, source: &Features, base: Option<Features>, film: &[f32]) -> Features {
        match &self.layer {
            Layer::Identity => source.ended(base, self.ending),
            Layer::BoxMeans(reach) => source.box_means(*reach),
            Layer::Direct(layer) => layer.modulated(film).run(true, source, base, self.ending),
            Layer::Winograd(layer) => layer.run(true, source, base, self.ending),
            Layer::Convolution(..) => unreachable!("it was loaded"),
        }
    }
}
