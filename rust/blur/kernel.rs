//! The geometry of one kernel. Those made here have odd sizes, so their centre is a pixel.

use crate::image::{Plane, Rect, Shape};

/// Of a row or column, from the centre.
fn offset(index: usize, length: usize) -> f32 {
    index as f32 - (length / 2) as f32
}

/// No blur.
pub fn identity(shape: Shape) -> Plane {
    let mut kernel = Plane::new(shape);
    kernel[(shape.0 / 2, shape.1 / 2)] = 1.0;
    kernel
}

/// Scales the taps to sum to one. A kernel with no light left becomes the identity.
pub fn normalise(kernel: &mut Plane) {
    let sum = kernel.sum();
    if sum > 1e-20 && sum.is_finite() {
        kernel.scale((1.0 / sum) as f32);
    } else {
        *kernel = identity(kernel.shape());
    }
}

/// The centre of mass, as an offset from the centre.
pub fn centroid(kernel: &Plane) -> (f32, f32) {
    let (y, x) = kernel.indexed().fold((0.0, 0.0), |sum, (y, x, tap)| (sum.0 + tap * y as f32, sum.1 + tap * x as f32));
    let mass = (kernel.sum() as f32).max(f32::MIN_POSITIVE);
    (y / mass - (kernel.rows / 2) as f32, x / mass - (kernel.cols / 2) as f32)
}

/// The sides of the box that has the same variances as the kernel and its pixels have, the longer first.
pub fn spread(kernel: &Plane) -> [f32; 2] {
    let (middle, taps) = (centroid(kernel), taps(kernel));
    let moment = |of: fn(f32, f32) -> f32| taps.iter().map(|&(y, x, tap)| tap * of(y - middle.0, x - middle.1)).sum();
    let (down, across, mixed): (f32, f32, f32) = (moment(|y, _| y * y), moment(|_, x| x * x), moment(|y, x| y * x));
    [1.0, -1.0].map(|sign| (6.0 * (down + across + sign * (down - across).hypot(2.0 * mixed)) + 1.0).max(1.0).sqrt())
}

/// The least and the greatest offset from the centre of any non-zero tap, down and across.
pub fn bounds(kernel: &Plane) -> [(isize, isize); 2] {
    let mut bounds = [(isize::MAX, isize::MIN); 2];
    for (y, x, _) in kernel.indexed().filter(|tap| tap.2 != 0.0) {
        let offsets = [y as isize - (kernel.rows / 2) as isize, x as isize - (kernel.cols / 2) as isize];
        bounds = [0, 1].map(|axis| (bounds[axis].0.min(offsets[axis]), bounds[axis].1.max(offsets[axis])));
    }
    bounds.map(|(least, greatest)| if least > greatest { (0, 0) } else { (least, greatest) })
}

/// How far the non-zero taps reach from the centre.
pub fn reach(kernel: &Plane) -> Shape {
    let [down, across] = bounds(kernel).map(|(least, greatest)| least.unsigned_abs().max(greatest.unsigned_abs()));
    (down, across)
}

/// The size of the non-zero taps' bounding box.
pub fn extent(kernel: &Plane) -> Shape {
    let [down, across] = bounds(kernel).map(|(least, greatest)| greatest.abs_diff(least) + 1);
    (down, across)
}

/// The longer side of that box.
pub fn length(kernel: &Plane) -> usize {
    let (rows, cols) = extent(kernel);
    rows.max(cols)
}

/// A window of the given shape whose centre is at `offset` from the kernel's.
pub fn reframe(kernel: &Plane, offset: (isize, isize), shape: Shape) -> Plane {
    let start = |from: usize, to: usize| (from / 2) as isize - (to / 2) as isize;
    kernel.window((start(kernel.rows, shape.0) + offset.0, start(kernel.cols, shape.1) + offset.1), shape)
}

/// The offset from the centre to the middle of the non-zero taps' bounding box.
pub fn support_offset(kernel: &Plane) -> (isize, isize) {
    let [down, across] = bounds(kernel).map(|(least, greatest)| (least + greatest) / 2);
    (down, across)
}

/// The offset from the centre to the pixel that holds the centre of mass.
pub fn mass_offset(kernel: &Plane) -> (isize, isize) {
    let (y, x) = centroid(kernel);
    (y.round() as isize, x.round() as isize)
}

/// Kernels of one size, moved together so that their joint centre of mass is on the centre pixel, in the smallest
/// window that then holds them all.
pub fn centred(kernels: &[Plane]) -> Vec<Plane> {
    let mut sum = Plane::new(kernels[0].shape());
    kernels.iter().for_each(|kernel| sum.update(kernel, |sum, tap| sum + tap));
    let offset = mass_offset(&sum);
    let (down, across) = reach(&reframe(&sum, offset, (2 * sum.rows + 1, 2 * sum.cols + 1)));
    kernels.iter().map(|kernel| reframe(kernel, offset, (2 * down + 1, 2 * across + 1))).collect()
}

/// The bilinear value at a place given as an offset from the centre; zero outside.
pub fn sample(kernel: &Plane, down: f32, across: f32) -> f32 {
    let (y, x) = (down + (kernel.rows / 2) as f32, across + (kernel.cols / 2) as f32);
    if y <= -1.0 || x <= -1.0 || y >= kernel.rows as f32 || x >= kernel.cols as f32 {
        return 0.0;
    }
    let tap = |row: f32, col: f32| {
        let inside = row >= 0.0 && col >= 0.0 && row < kernel.rows as f32 && col < kernel.cols as f32;
        if inside {
            kernel[(row as usize, col as usize)] * (1.0 - (y - row).abs()) * (1.0 - (x - col).abs())
        } else {
            0.0
        }
    };
    // `floor` is a call into the C library on the oldest processors that the build serves.
    let [row, col] = [y, x].map(|at| if at < 0.0 { -1.0 } else { at as i32 as f32 });
    tap(row, col) + tap(row, col + 1.0) + tap(row + 1.0, col) + tap(row + 1.0, col + 1.0)
}

/// Adds `amount` at an offset from the centre, shared among the four nearest taps. What falls outside is lost.
pub fn deposit(kernel: &mut Plane, down: f32, across: f32, amount: f32) {
    let (y, x) = (down + (kernel.rows / 2) as f32, across + (kernel.cols / 2) as f32);
    for row in [y.floor(), y.floor() + 1.0] {
        for col in [x.floor(), x.floor() + 1.0] {
            if row >= 0.0 && col >= 0.0 && row < kernel.rows as f32 && col < kernel.cols as f32 {
                kernel[(row as usize, col as usize)] += amount * (1.0 - (y - row).abs()) * (1.0 - (x - col).abs());
            }
        }
    }
}

/// The kernel of the same blur in an image `factor` times as large, in a window of the given shape.
pub fn rescaled(kernel: &Plane, factor: f32, shape: Shape) -> Plane {
    let mut result = Plane::new(shape);
    if factor >= 1.0 {
        result = Plane::from_fn(shape, |y, x| sample(kernel, offset(y, shape.0) / factor, offset(x, shape.1) / factor));
    } else {
        for (down, across, tap) in taps(kernel) {
            deposit(&mut result, down * factor, across * factor, tap);
        }
    }
    normalise(&mut result);
    result
}

/// The same at a zoom of one or less, in an odd window that holds it, as far as that fits into `most`.
pub fn shrunk(kernel: &Plane, zoom: f32, most: Shape) -> Plane {
    let side = |length: usize, most: usize| (2 * ((length / 2) as f32 * zoom).ceil() as usize + 1).min((most - 1) | 1);
    rescaled(kernel, zoom, (side(kernel.rows, most.0), side(kernel.cols, most.1)))
}

/// The correlation of two kernels at their best alignment, from 0 to 1.
pub fn likeness(a: &Plane, b: &Plane) -> f32 {
    let (from, to, taps) = (centroid(a), centroid(b), taps(a));
    let overlap = |(down, across): Shape| {
        let shift =
            ((to.0 - from.0).round() + 0.5 * down as f32 - 1.0, (to.1 - from.1).round() + 0.5 * across as f32 - 1.0);
        taps.iter().map(|&(y, x, tap)| tap * sample(b, y + shift.0, x + shift.1)).sum::<f32>()
    };
    Rect::of((5, 5)).places().map(overlap).fold(0.0, f32::max) / (a.dot(a) * b.dot(b)).sqrt() as f32
}

/// The non-zero taps, after their offsets from the centre.
pub fn taps(kernel: &Plane) -> Vec<(f32, f32, f32)> {
    kernel
        .indexed()
        .filter(|tap| tap.2 != 0.0)
        .map(|(y, x, tap)| (offset(y, kernel.rows), offset(x, kernel.cols), tap))
        .collect()
}
