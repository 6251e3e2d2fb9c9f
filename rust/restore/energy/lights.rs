//! Lights far brighter than white, restored in two phases (Xiao et al. 2015, section IV-C) so that they do not ring
//! through the rest of the picture.

use super::problem::{Problem, Solvers, Walked};
use crate::blur::Operator;
use crate::data::{Photo, Reading};
use crate::image::filter::dilate;
use crate::image::{Mask, Plane};
use crate::runtime::simd::indicator;
use crate::runtime::{Progress, Random, Result};
use crate::spectral::Smoothness;

/// A scene pixel this many times white is a light.
const BRIGHT: f32 = 2.0;
/// Taps below this share of the peak do not count as part of a kernel's support.
const FAINT: f32 = 0.05;

/// Total variation would dim a light and spread it out; this sparser prior lets it grow. Priors that
/// were asked for are kept.
const LIGHT_P: f32 = 0.5;
/// Lights grow slowly, so they get this many times the iterations.
const PATIENCE: usize = 5;

pub(super) struct Lights {
    /// The scene pixels that reach a clipped pixel (the paper's `M_v`), and the others (`M_u`).
    unreliable: Vec<Mask>,
    reliable: Vec<Mask>,
    /// The photo without the pixels that those reach (`M_d`), and with only them.
    reliable_data: Photo,
    unreliable_data: Photo,
}

impl Lights {
    /// The masks for the clipped pixels (`M_s`) behind which a first restoration finds a light. White paper and pale
    /// skies are clipped too, but they are hardly brighter than white, and the data around them is sound.
    pub fn find(problem: &Problem, scene: &[Plane]) -> Option<Self> {
        let Problem { photo, blur, .. } = *problem;
        let readings = photo.readings.as_ref()?;
        if scene.iter().all(|plane| plane.max() < BRIGHT) {
            return None;
        }
        let support = blur.map(|kernel| {
            let faint = FAINT * kernel.max();
            kernel.map(|tap| indicator(tap > faint))
        });
        let mut operator = Operator::new(&support, photo.shape());
        let mut lights = Self {
            unreliable: Vec::new(),
            reliable: Vec::new(),
            reliable_data: photo.clone(),
            unreliable_data: photo.clone(),
        };
        let (mut kept, mut left) = (Vec::new(), Vec::new());
        for (channel, readings) in readings.iter().enumerate() {
            let lit = operator.apply(&dilate(&scene[channel].map(|value| value >= BRIGHT), (2, 2)).to_plane(), channel);
            let clipped = lit.zip(readings, |lit, reading| indicator(lit > 0.1 && reading == Reading::Clipped));
            let unreliable = operator.adjoint(&clipped, channel).map(|count| count > 0.1);
            let touched = operator.apply(&unreliable.to_plane(), channel);
            kept.push(readings.zip(&touched, |reading, count| if count > 0.1 { Reading::Missing } else { reading }));
            left.push(readings.zip(&touched, |reading, count| if count > 0.1 { reading } else { Reading::Missing }));
            lights.reliable.push(unreliable.map(|unreliable| !unreliable));
            lights.unreliable.push(unreliable);
        }
        (lights.reliable_data.readings, lights.unreliable_data.readings) = (Some(kept), Some(left));
        lights.unreliable.iter().any(|mask| mask.count() > 0).then_some(lights)
    }

    pub fn restore(
        &self,
        problem: &Problem,
        scene: Vec<Plane>,
        solvers: Solvers,
        keeps_priors: bool,
        random: &mut Random,
        progress: Progress,
    ) -> Result<Walked> {
        let [first, second] = [&self.reliable_data, &self.unreliable_data].map(|photo| Problem { photo, ..*problem });
        // Eq. 20.
        let reliable = first.warm_start(solvers, None, progress.part(0.0, 0.15))?;
        // Eq. 21. ADMM cannot hold pixels still, so it solves for all of them, and only the unreliable ones are kept.
        let smoothness = if keeps_priors {
            solvers.smoothness
        } else {
            Smoothness { p: LIGHT_P, second: 0.0, ..solvers.smoothness }
        };
        let sparse = Solvers { smoothness, iterations: PATIENCE * solvers.iterations, tolerance: None, ..solvers };
        let mut lit = problem.warm_start(sparse, Some(&scene), progress.part(0.15, 0.6))?;
        for ((lit, first), mask) in lit.iter_mut().zip(&reliable).zip(&self.reliable) {
            *lit = Plane::from_fn(lit.shape(), |y, x| if mask[(y, x)] { first[(y, x)] } else { lit[(y, x)].max(0.0) });
        }
        let walked = first.walk(lit, solvers, Some(&self.reliable), random, progress.part(0.6, 0.8))?;
        second.walk(walked.scene, solvers, Some(&self.unreliable), random, progress.part(0.8, 1.0))
    }
}
