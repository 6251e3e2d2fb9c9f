//! Blur that changes over the frame: roll, and parts that are sharp.

mod fit;
mod patch;
mod path;
mod race;
mod roll;
mod sharp_parts;
mod support;
mod tables;
mod trace;
mod trial;

pub use roll::with_roll;
pub use sharp_parts::{blurred_part, spare_sharp_parts};

use crate::image::Shape;

/// Nodes of a field along the photo's longer side, at most.
const NODES: usize = 9;

fn longer((rows, cols): Shape) -> usize {
    rows.max(cols)
}

fn grid_for(shape: Shape, most: usize) -> Shape {
    let nodes = |length: usize| ((most - 1) * length).div_ceil(longer(shape)) + 1;
    (nodes(shape.0), nodes(shape.1))
}
