//! Blur that changes over the frame: a camera that turned, and parts that are sharp.

mod fit;
mod path;
mod roll;
mod sharp_parts;

pub use roll::{Roll, with_roll};
pub use sharp_parts::{blurred_part, spare_sharp_parts};

use crate::image::Shape;

/// Nodes of a field along the photo's longer side, at most.
const NODES: usize = 9;

fn grid_for(shape: Shape, most: usize) -> Shape {
    let nodes = |length: usize| ((most - 1) * length).div_ceil(shape.0.max(shape.1)) + 1;
    (nodes(shape.0), nodes(shape.1))
}
