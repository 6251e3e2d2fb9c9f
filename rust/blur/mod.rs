//! The forward model.
//!
//! The *scene* is the unknown sharp image. It is larger than the photo by the kernel's size less one, and the photo is
//! its valid convolution: scene pixel `(y, x)` reaches photo pixels `(y + i - (h - 1), x + j - (w - 1))` through
//! tap `(i, j)`.

mod field;
mod footprint;
pub mod kernel;
mod operator;
pub mod path;
#[cfg(test)]
mod tests;

pub use field::Field;
pub use footprint::{Footprint, Footprints, GROUP, RUN, Run};
pub use operator::Operator;

use crate::image::{Grid, Plane, Rect, Shape, Turn, grey};

#[derive(Debug, Clone)]
pub enum Blur {
    /// One kernel for all channels, or one of the same size for each.
    Uniform(Vec<Plane>),
    Varying(Field),
}

impl Blur {
    pub fn single(kernel: Plane) -> Self {
        Self::Uniform(vec![kernel])
    }

    pub fn kernels(&self) -> &[Plane] {
        match self {
            Self::Uniform(kernels) => kernels,
            Self::Varying(field) => &field.kernels,
        }
    }

    /// The kernel of one pixel, for the mean of the channels.
    pub fn at(&self, y: usize, x: usize) -> Plane {
        match self {
            Self::Uniform(kernels) => grey(kernels),
            Self::Varying(field) => field.at(y, x),
        }
    }

    /// The same for the photo's middle.
    pub fn middle(&self) -> Plane {
        let Self::Varying(field) = self else { return self.at(0, 0) };
        let [y, x] = [field.down, field.across].map(|axis| 0.5 * (axis.position(0) + axis.position(axis.nodes - 1)));
        field.at(y as usize, x as usize)
    }

    pub fn kernel_shape(&self) -> Shape {
        self.kernels()[0].shape()
    }

    /// The size of the scene behind a photo.
    pub fn scene_shape(&self, photo: Shape) -> Shape {
        let (rows, cols) = self.kernel_shape();
        (photo.0 + rows - 1, photo.1 + cols - 1)
    }

    /// The part of the scene that lies under the photo.
    pub fn frame(&self, photo: Shape) -> Rect {
        let (rows, cols) = self.kernel_shape();
        Rect::new(((rows - 1) / 2, (cols - 1) / 2), photo)
    }

    /// The scene that is the photo itself, with its edge repeated.
    pub fn first_scene(&self, photo: &Plane) -> Plane {
        let frame = self.frame(photo.shape());
        photo.window_clamped((-(frame.top as isize), -(frame.left as isize)), self.scene_shape(photo.shape()))
    }

    /// The blur of one part of the photo.
    pub fn crop(&self, part: Rect) -> Self {
        match self {
            Self::Uniform(_) => self.clone(),
            Self::Varying(field) => Self::Varying(field.crop(part)),
        }
    }

    /// The blur of one channel.
    pub fn channel(&self, channel: usize) -> Self {
        match self {
            Self::Uniform(kernels) => Self::single(kernels[channel % kernels.len()].clone()),
            Self::Varying(_) => self.clone(),
        }
    }

    /// For a photo of another shape.
    pub fn resized(&self, photo: Shape, change: impl Fn(&Plane) -> Plane) -> Self {
        let kernels = self.kernels().iter().map(change).collect();
        match self {
            Self::Uniform(_) => Self::Uniform(kernels),
            Self::Varying(field) => Self::Varying(Field::new(kernels, field.grid(), photo)),
        }
    }

    /// For a photo that has this shape before it is turned.
    pub fn turned(&self, turn: Turn, photo: Shape) -> Self {
        let odd = self.map(|own| kernel::reframe(own, (0, 0), (own.rows | 1, own.cols | 1)));
        let Self::Varying(field) = &odd else { return odd.map(|own| turn.grid(own)) };
        let order = turn.grid(&Grid::from_fn(field.grid(), |row, col| row * field.grid().1 + col));
        let kernels = order.data.iter().map(|&node| turn.grid(&field.kernels[node])).collect();
        Self::Varying(Field::new(kernels, order.shape(), turn.shape(photo)))
    }

    /// In the smallest odd window that holds all its taps.
    pub fn trimmed(&self) -> Self {
        let reach = self.kernels().iter().map(kernel::reach).fold((0, 0), |a, b| (a.0.max(b.0), a.1.max(b.1)));
        self.map(|own| kernel::reframe(own, (0, 0), (2 * reach.0 + 1, 2 * reach.1 + 1)))
    }

    /// The same geometry with other taps.
    pub fn map(&self, change: impl Fn(&Plane) -> Plane) -> Self {
        let kernels = self.kernels().iter().map(change).collect();
        match self {
            Self::Uniform(_) => Self::Uniform(kernels),
            Self::Varying(field) => Self::Varying(Field { kernels, ..*field }),
        }
    }
}
