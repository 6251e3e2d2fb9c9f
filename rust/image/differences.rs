//! Forward differences and their adjoints, on a plane that wraps around, as the FFT sees it.

use super::Plane;

/// `out[x] = row[x + 1] - row[x]`.
#[inline(always)]
pub fn across(row: &[f32], out: &mut [f32]) {
    let last = row.len() - 1;
    subtract(&row[1..], row, out);
    out[last] = row[0] - row[last];
}

/// `out += ` the adjoint of `across`, applied to `row`.
#[inline(always)]
pub fn add_across_adjoint(row: &[f32], out: &mut [f32]) {
    out[0] += row[row.len() - 1] - row[0];
    for ((out, before), here) in out[1..].iter_mut().zip(row).zip(&row[1..]) {
        *out += before - here;
    }
}

/// `out = a - b`.
#[inline(always)]
pub fn subtract(a: &[f32], b: &[f32], out: &mut [f32]) {
    for ((out, a), b) in out.iter_mut().zip(a).zip(b) {
        *out = a - b;
    }
}

/// Row `y + offset` of a plane that wraps around.
#[inline(always)]
pub fn wrapped_row(plane: &Plane, y: usize, offset: isize) -> &[f32] {
    plane.row((y as isize + offset).rem_euclid(plane.rows as isize) as usize)
}

/// The differences down and across.
pub fn gradient(plane: &Plane) -> [Plane; 2] {
    [
        Plane::from_rows(plane.shape(), |y, out| subtract(wrapped_row(plane, y, 1), plane.row(y), out)),
        Plane::from_rows(plane.shape(), |y, out| across(plane.row(y), out)),
    ]
}

/// As `gradient`, but zero where a difference would wrap around.
pub fn inner_gradient(plane: &Plane) -> [Plane; 2] {
    let [mut down, mut across] = gradient(plane);
    down.row_mut(plane.rows - 1).fill(0.0);
    across.update_rows(|_, row| row[plane.cols - 1] = 0.0);
    [down, across]
}

/// The adjoint of `gradient`: minus the divergence.
pub fn gradient_adjoint([down, across]: &[Plane; 2], out: &mut Plane) {
    out.update_rows(|y, out| {
        crate::vectorized! {
            subtract(wrapped_row(down, y, -1), down.row(y), out);
            add_across_adjoint(across.row(y), out);
        }
    });
}

pub fn magnitude([down, across]: &[Plane; 2]) -> Plane {
    down.zip(across, |down, across| (down * down + across * across).sqrt())
}

/// The geometric and the plain mean of the structure tensor's eigenvalues, without the finest noise: how strong the
/// edges are in all directions, and in any.
pub fn structure(plane: &Plane) -> (f32, f32) {
    let [down, across] = inner_gradient(&super::filter::gaussian(plane, 0.7));
    let (a, b, mixed) = (down.dot(&down), across.dot(&across), down.dot(&across));
    ((a * b - mixed * mixed).max(0.0).sqrt() as f32, 0.5 * (a + b) as f32)
}
