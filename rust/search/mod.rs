//! What every search for a kernel shares: the request, the photo's scales, the equations and the clean-up.

pub mod canvas;
pub mod cleanup;
pub mod edges;
pub mod pyramid;

use std::sync::Arc;

use crate::blur::kernel;
use crate::data::DataTerm;
use crate::image::{Plane, Rect, Shape};
use crate::prior::{Prior, Priors};
use crate::runtime::Quality;
use crate::walk::Tuning;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Method {
    Auto,
    Stochastic,
    L0,
    ChoLee,
    Salient,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Verdict {
    Restored,
    AlreadySharp,
    NoReliableBlur,
}

/// What a user has set of the stochastic method.
#[derive(Clone, Copy, Default)]
pub struct Course<'a> {
    /// For the image, at each scale from the coarsest on. The last serve any further scales.
    pub priors: &'a [Vec<Arc<dyn Prior>>],
    /// Of image and kernel, at each scale.
    pub turns: Option<usize>,
    pub image: Tuning,
    pub kernel: Tuning,
}

#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub method: Method,
    /// The largest kernel to consider.
    pub bound: Option<Shape>,
    pub region: Option<Rect>,
    /// A blur to refine, in place of searching: one kernel, or one for each channel.
    pub initial: Option<&'a [Plane]>,
    pub chromatic: bool,
    /// None to use a field where it is better.
    pub varying: Option<bool>,
    pub kernel_priors: Option<&'a Priors>,
    pub course: Course<'a>,
    pub term: &'a dyn DataTerm,
    /// The standard deviation of the noise, and the range of the photo's values.
    pub noise: f32,
    pub range: f32,
    pub quality: Quality,
    /// Whether the noise is as in a laboratory, and not as behind a camera's processing.
    pub is_plain_grain: bool,
    pub seed: u64,
    pub trace: bool,
    /// Whether all the candidates are wanted, with their gains.
    pub lists: bool,
}

/// The longest side of any kernel.
pub const LONGEST: usize = 511;

impl Request<'_> {
    /// The largest kernel to consider for a photo of this shape.
    pub fn largest(&self, photo: Shape) -> Shape {
        let bound = self.bound.unwrap_or((LONGEST, LONGEST));
        (bound.0.min(photo.0), bound.1.min(photo.1))
    }
}

/// The kernel and the predicted image at one scale.
#[derive(Clone)]
pub struct Snapshot {
    pub kernel: Plane,
    pub image: Plane,
}

/// What a method found, before it is centred. The kernels are there even if the verdict refuses them.
pub struct Found {
    /// One, or one for each channel.
    pub kernels: Vec<Plane>,
    pub verdict: Verdict,
    pub snapshots: Vec<Snapshot>,
    /// The other kernels that were proposed, if a list was asked for.
    pub rivals: Vec<Plane>,
}

impl Found {
    pub fn nothing(verdict: Verdict) -> Self {
        let kernels = vec![kernel::identity((1, 1))];
        Self { kernels, verdict, snapshots: Vec::new(), rivals: Vec::new() }
    }
}
