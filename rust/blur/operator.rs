//! Blurring a whole scene, and the adjoint of that, by FFT.

use rayon::prelude::*;

use super::{Blur, Field};
use crate::fft::{Complex, Fft, Spectrum, update_line};
use crate::image::{Plane, Rect, Shape};

/// The cells of a piecewise operator have at least this side, and that of so many kernels.
const CELL: (usize, usize) = (160, 4);

/// The blur of one photo, planned.
pub struct Operator {
    photo: Shape,
    kernel: Shape,
    /// For a uniform blur, one that covers the photo. For a field, one for each node.
    patches: Vec<Patch>,
}

struct Patch {
    part: Rect,
    /// The node's share in each row and each column of the part.
    shares: [Vec<f32>; 2],
    fft: Fft,
    /// One for all channels, or one for each. They put a valid convolution in the top left corner.
    transfers: Vec<Spectrum>,
    buffer: Plane,
}

impl Patch {
    fn new(part: Rect, shares: [Vec<f32>; 2], kernels: &[Plane]) -> Self {
        let (rows, cols) = kernels[0].shape();
        let scene = (part.rows + rows - 1, part.cols + cols - 1);
        let mut fft = Fft::at_least(scene);
        let transfers = kernels.iter().map(|kernel| fft.spectrum(&kernel.flipped())).collect();
        Self { part, shares, fft, transfers, buffer: Plane::new(scene) }
    }

    /// `apply` takes a value of the spectrum and the transfer there.
    fn edit(&mut self, channel: usize, apply: impl Fn(Complex, Complex) -> Complex + Copy + Sync) {
        let transfer = &self.transfers[channel % self.transfers.len()];
        self.fft.edit_lines(|line, values| update_line(values, transfer.row(line), apply));
    }

    /// Of what has been loaded, into the buffer.
    fn filter(&mut self, channel: usize, apply: impl Fn(Complex, Complex) -> Complex + Copy + Sync) {
        self.edit(channel, apply);
        self.fft.store(&mut self.buffer);
    }
}

impl Operator {
    pub fn new(blur: &Blur, photo: Shape) -> Self {
        let patches = match blur {
            Blur::Uniform(kernels) => {
                vec![Patch::new(Rect::of(photo), [vec![1.0; photo.0], vec![1.0; photo.1]], kernels)]
            }
            Blur::Varying(field) => {
                let patch = |(index, kernel): (usize, &Plane)| {
                    let (row, col) = (index / field.across.nodes, index % field.across.nodes);
                    let part = Rect::spanning(field.down.pixels(row, photo.0), field.across.pixels(col, photo.1));
                    let shares = [
                        part.ys().map(|y| field.down.weight(row, y as f32)).collect(),
                        part.xs().map(|x| field.across.weight(col, x as f32)).collect(),
                    ];
                    (part.area() > 0).then(|| Patch::new(part, shares, std::slice::from_ref(kernel)))
                };
                field.kernels.par_iter().enumerate().filter_map(patch).collect()
            }
        };
        Self { photo, kernel: blur.kernel_shape(), patches }
    }

    /// A likeness of a field at a third of the cost: one kernel for each cell, with no blending between them.
    pub fn piecewise(field: &Field, photo: Shape) -> Self {
        let kernel = field.kernels[0].shape();
        let count = |length: usize, kernel: usize| length.div_ceil(CELL.0.max(CELL.1 * kernel));
        let cells: Vec<Rect> = Rect::of(photo).cells((count(photo.0, kernel.0), count(photo.1, kernel.1))).collect();
        let patch = |&cell: &Rect| {
            let (y, x) = cell.centre();
            Patch::new(cell, [vec![1.0; cell.rows], vec![1.0; cell.cols]], &[field.at(y as usize, x as usize)])
        };
        Self { photo, kernel, patches: cells.par_iter().map(patch).collect() }
    }

    /// The photo that one channel of a scene gives. Rows and columns beyond the scene's size are ignored.
    pub fn apply(&mut self, scene: &Plane, channel: usize) -> Plane {
        if let [patch] = &mut self.patches[..]
            && scene.shape() == patch.buffer.shape()
        {
            let mut photo = Plane::new(self.photo);
            patch.fft.load(scene);
            patch.edit(channel, |value, gain| value * gain.conj());
            patch.fft.store(&mut photo);
            return photo;
        }
        self.patches.par_iter_mut().for_each(|patch| {
            let seen = Rect::new(patch.part.corner(), patch.buffer.shape());
            patch.fft.load_rows(|y, row| {
                let values = if y < seen.rows { &scene.row(seen.top + y)[seen.xs()] } else { &[] };
                row[..values.len()].copy_from_slice(values);
                row[values.len()..].fill(0.0);
            });
            patch.filter(channel, |value, gain| value * gain.conj());
        });
        Plane::from_rows(self.photo, |y, out| {
            for Patch { part, shares, buffer, .. } in self.patches.iter().filter(|patch| patch.part.ys().contains(&y)) {
                let share = shares[0][y - part.top];
                for ((out, value), across) in out[part.xs()].iter_mut().zip(buffer.row(y - part.top)).zip(&shares[1]) {
                    *out += share * across * value;
                }
            }
        })
    }

    /// `adjoint` of what `edit` makes of each row of `apply`.
    pub fn there_and_back(&mut self, scene: &mut Plane, channel: usize, edit: impl Fn(usize, &mut [f32]) + Sync) {
        let [Patch { fft, transfers, part, .. }] = &mut self.patches[..] else {
            let mut photo = self.apply(scene, channel);
            photo.update_rows(edit);
            *scene = self.adjoint(&photo, channel);
            return;
        };
        let transfer = &transfers[channel % transfers.len()];
        fft.load(scene);
        fft.edit_lines(|line, values| update_line(values, transfer.row(line), |value, gain| value * gain.conj()));
        fft.edit_rows(&mut Plane::new((fft.shape().0, 1)), |y, row, _| {
            let (seen, beyond) = row.split_at_mut(if y < part.rows { part.cols } else { 0 });
            beyond.fill(0.0);
            if y < part.rows {
                edit(y, seen);
            }
        });
        fft.edit_lines(|line, values| update_line(values, transfer.row(line), |value, gain| value * gain));
        fft.store(scene);
    }

    /// Spreads a photo back over the scene.
    pub fn adjoint(&mut self, photo: &Plane, channel: usize) -> Plane {
        self.spread(photo, channel, |value, gain| value * gain)
    }

    /// Wiener's filter. For a field that of each node, which is nearly the inverse, at little cost.
    pub fn wiener(&mut self, photo: &Plane, channel: usize, damping: f32) -> Plane {
        self.spread(photo, channel, |value, gain| value * gain * (1.0 / (gain.norm_sqr() + damping)))
    }

    fn spread(
        &mut self,
        photo: &Plane,
        channel: usize,
        apply: impl Fn(Complex, Complex) -> Complex + Copy + Sync,
    ) -> Plane {
        if let [patch] = &mut self.patches[..]
            && photo.shape() == self.photo
        {
            let mut scene = Plane::new(patch.buffer.shape());
            patch.fft.load(photo);
            patch.edit(channel, apply);
            patch.fft.store(&mut scene);
            return scene;
        }
        self.patches.par_iter_mut().for_each(|patch| {
            let Patch { part, shares, fft, .. } = patch;
            fft.load_rows(|y, row| {
                row.fill(0.0);
                let Some(share) = shares[0].get(y) else { return };
                for ((out, value), across) in row.iter_mut().zip(&photo.row(part.top + y)[part.xs()]).zip(&shares[1]) {
                    *out = share * across * value;
                }
            });
            patch.filter(channel, apply);
        });
        Plane::from_rows((self.photo.0 + self.kernel.0 - 1, self.photo.1 + self.kernel.1 - 1), |y, out| {
            for Patch { part, buffer, .. } in &self.patches {
                if (part.top..part.top + buffer.rows).contains(&y) {
                    out[part.left..].iter_mut().zip(buffer.row(y - part.top)).for_each(|(out, value)| *out += value);
                }
            }
        })
    }
}
