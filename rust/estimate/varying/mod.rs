//! Blur that changes over the frame: a camera that turned.

mod fit;
mod path;
mod roll;
mod tracer;
mod trial;

pub use roll::{Roll, with_roll};

use crate::image::Shape;

/// Nodes of a field along the photo's longer side, at most.
const NODES: usize = 9;

/// The standard deviation, in pixels, by which taps may move from one node to the next. Blending stands in for
/// moving only while that is small.
const SMEAR_PER_NODE: f32 = 0.7;

/// With no more nodes than it takes, if taps move by `smear` over the whole frame.
fn grid_for_smear(shape: Shape, smear: f32) -> Shape {
    grid_for(shape, ((smear / SMEAR_PER_NODE).ceil() as usize + 1).clamp(3, NODES))
}

pub fn grid_for(shape: Shape, most: usize) -> Shape {
    let nodes = |length: usize| ((most - 1) * length).div_ceil(shape.0.max(shape.1)) + 1;
    (nodes(shape.0), nodes(shape.1))
}
