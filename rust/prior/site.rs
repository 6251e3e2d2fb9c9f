//! What a built-in prior states: the energy of one site.

use pulp::Simd;

use crate::image::Plane;
use crate::runtime::{Lanes, Random};

/// Rows down and columns across.
pub type Offset = (isize, isize);

/// How far a built-in prior may look. Raising it costs only stack space.
pub const MAX_RADIUS: usize = 1;

/// All that a built-in prior has to state.
pub trait SiteEnergy: Send + Sync + Sized + 'static {
    /// Every offset that `energy` reads.
    const READS: &[Offset];
    /// Whether a site has one energy for all channels, and not one for each.
    const JOINT: bool = false;

    /// Each lane holds another site.
    fn energy<S: Simd>(&self, site: Site<S>) -> Lanes<S>;

    /// See [`Prior::adapted`](super::Prior::adapted).
    fn adapted(&self, _image: &[Plane], _random: &mut Random) -> Option<Self> {
        None
    }
}

/// What `gradient` reads.
pub const GRADIENT: &[Offset] = &[(0, 0), (1, 0), (0, 1)];
/// The 3×3 neighbourhood.
pub const SQUARE: &[Offset] = &[(-1, -1), (-1, 0), (-1, 1), (0, -1), (0, 0), (0, 1), (1, -1), (1, 0), (1, 1)];
/// A pixel and its four neighbours.
pub const CROSS: &[Offset] = &[(-1, 0), (0, -1), (0, 0), (0, 1), (1, 0)];
/// What `curvature` reads.
pub const CURVATURE: &[Offset] = &[(-1, 0), (0, -1), (0, 0), (0, 1), (1, 0), (1, 1)];

const WIDTH: usize = 4 * MAX_RADIUS + 1;

/// The values of one channel around a pixel in each lane, as far as the sites that read that pixel can see.
#[derive(Clone, Copy)]
pub(super) struct Around<S: Simd>([[Lanes<S>; WIDTH]; WIDTH]);

#[inline(always)]
fn index(offset: isize) -> usize {
    (2 * MAX_RADIUS).wrapping_add_signed(offset)
}

impl<S: Simd> Around<S> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        Self([[Lanes::splat(simd, 0.0); WIDTH]; WIDTH])
    }

    #[inline(always)]
    pub fn add_scaled(&mut self, other: &Self, scale: f32) {
        for (value, &other) in self.0.as_flattened_mut().iter_mut().zip(other.0.as_flattened()) {
            *value += other * scale;
        }
    }

    #[inline(always)]
    pub fn value(&mut self, (down, across): Offset) -> &mut Lanes<S> {
        &mut self.0[index(down)][index(across)]
    }
}

/// One channel of the image, as a site sees it.
#[derive(Clone, Copy)]
pub struct Site<'a, S: Simd> {
    around: &'a [Around<S>],
    channel: usize,
    offset: Offset,
}

impl<'a, S: Simd> Site<'a, S> {
    #[inline(always)]
    pub(super) fn new(around: &'a [Around<S>], offset: Offset) -> Self {
        Self { around, channel: 0, offset }
    }

    #[inline(always)]
    pub fn constant(self, value: f32) -> Lanes<S> {
        self.at(0, 0).constant(value)
    }

    /// How many channels a joint prior can read.
    #[inline(always)]
    pub fn channels(self) -> usize {
        self.around.len()
    }

    #[inline(always)]
    pub fn channel(self, channel: usize) -> Self {
        Self { channel, ..self }
    }

    #[inline(always)]
    pub fn at(self, down: isize, across: isize) -> Lanes<S> {
        self.around[self.channel].0[index(self.offset.0 + down)][index(self.offset.1 + across)]
    }

    /// The forward differences, down and across.
    #[inline(always)]
    pub fn gradient(self) -> [Lanes<S>; 2] {
        [self.at(1, 0) - self.at(0, 0), self.at(0, 1) - self.at(0, 0)]
    }

    /// The second differences: down (centred), mixed (forward) and across (centred).
    #[inline(always)]
    pub fn curvature(self) -> [Lanes<S>; 3] {
        let (here, [down, across]) = (self.at(0, 0), self.gradient());
        [down - (here - self.at(-1, 0)), (self.at(1, 1) - self.at(1, 0)) - across, across - (here - self.at(0, -1))]
    }
}
