//! First guesses for pixels that were not seen.

use super::filter::gaussian;
use super::{Interpolation, Mask, Plane, Shape, resize};

/// Puts `plane` at `corner` of a larger one that wraps around, and joins its opposite edges by straight ramps.
pub fn extend_periodic(plane: &Plane, corner: Shape, shape: Shape) -> Plane {
    extend(plane, corner, shape, |share| share)
}

/// The same by ramps that start and end level. No blur leaves a kink, so one would ring far into a restoration.
pub fn extend_without_kinks(plane: &Plane, corner: Shape, shape: Shape) -> Plane {
    extend(plane, corner, shape, |share| share * share * (3.0 - 2.0 * share))
}

fn extend(plane: &Plane, corner: Shape, (rows, cols): Shape, curve: impl Fn(f32) -> f32 + Sync) -> Plane {
    let ramp = |index: usize, gap: usize| curve((index + 1) as f32 / (gap + 1) as f32);
    let edge = |x: usize| gaussian(&Plane::from_fn((plane.rows, 1), |y, _| plane[(y, x)]), 1.5);
    let (first, last) = (edge(0), edge(plane.cols - 1));
    let mut extended = Plane::from_rows((rows, cols), |y, row| {
        if let Some(y) = y.checked_sub(corner.0).filter(|&y| y < plane.rows) {
            let (inside, gap) = row.split_at_mut(plane.cols);
            inside.copy_from_slice(plane.row(y));
            for (index, value) in gap.iter_mut().enumerate() {
                *value = last.data[y] + (first.data[y] - last.data[y]) * ramp(index, cols - plane.cols);
            }
            row.rotate_right(corner.1);
        }
    });
    let edge = |y: usize| gaussian(&Plane { rows: 1, cols, data: extended.row(corner.0 + y).to_vec() }, 1.5);
    let (first, last) = (edge(0), edge(plane.rows - 1));
    for index in 0..rows - plane.rows {
        let share = ramp(index, rows - plane.rows);
        let row = extended.row_mut((corner.0 + plane.rows + index) % rows);
        for ((value, first), last) in row.iter_mut().zip(&first.data).zip(&last.data) {
            *value = last + (first - last) * share;
        }
    }
    extended
}

/// Fills the pixels that were not seen with a smooth continuation of the others.
pub fn inpaint(plane: &mut Plane, seen: &Mask) {
    plane.update(seen, |value, seen| if seen { value } else { 0.0 });
    *plane = pull_push(plane, &seen.to_plane());
}

/// Fills from ever coarser weighted means (Gortler et al. 1996). `weighted` is already multiplied by `weights`.
fn pull_push(weighted: &Plane, weights: &Plane) -> Plane {
    let means = weighted.zip(weights, |value, weight| value / weight.max(1e-20));
    if weights.data.len() == 1 || weights.data.iter().all(|&weight| weight > 0.0) {
        return means;
    }
    let halve = |plane| resize(plane, (weights.rows.div_ceil(2), weights.cols.div_ceil(2)), Interpolation::Area);
    let coarse = resize(&pull_push(&halve(weighted), &halve(weights)), weights.shape(), Interpolation::Linear);
    Plane::from_fn(weights.shape(), |y, x| if weights[(y, x)] > 0.0 { means[(y, x)] } else { coarse[(y, x)] })
}
