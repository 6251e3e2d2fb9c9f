//! Restoration by lowering an energy, with no trained part. Each model is one function.

mod dct;
mod lights;
mod misfit;
mod nonnegative;
mod paper;
mod patches;
mod problem;
mod uncertainty;

pub use misfit::fits_everywhere;
pub use problem::Problem;
pub use uncertainty::{USUAL_ERROR, uncertainty};

use self::lights::Lights;
use self::problem::{Plan, Walked};
use super::{Guide, Restored, Settings};
use crate::blur::Blur;
use crate::prior::{ColorTotalVariation, Hessian, Priors, weighted};
use crate::runtime::{Progress, Quality, Random, Result};
use crate::spectral::Smoothness;
use crate::walk::Schedule;

/// Weights from the noise: ADMM, the walk, and then the patch filter.
pub fn automatic(problem: Problem, random: &mut Random, progress: Progress) -> Result<Restored> {
    let (Settings { quality, warm_start, .. }, smoothness) = (problem.settings, problem.automatic_smoothness());
    // ADMM has nearly minimised this very energy, so a short walk shows whether there is more to gain.
    let sweeps = quality.pick(0.0, 0.5, 4.0);
    let plan = Plan {
        smoothness,
        guide: None,
        iterations: problem.iterations(),
        // Much noise hides what is left after few iterations; a long kernel on a clean photo needs many.
        tolerance: quality.pick(Some(0.6), Some(0.1), None).map(|share| share * problem.settings.noise),
        priors: &[weighted(smoothness.first, ColorTotalVariation), weighted(smoothness.second, Hessian)],
        schedule: Schedule { step: 0.0025, round: 0.0625, sweeps, stall: 0.02, ..Schedule::XIAO },
    };
    let filtering = if warm_start { 0.7 } else { 1.0 };
    let mut walked = if warm_start {
        let scene = problem.warm_start(plan, None, progress.part(0.0, 0.4))?;
        let finishing = progress.part(0.4, filtering);
        if let Some(lights) = Lights::find(&problem, &scene) {
            lights.restore(&problem, scene, plan, false, random, finishing)?
        } else if let Some(photo) = paper::as_measured(&problem, &scene) {
            return automatic(Problem { photo: &photo, ..problem }, random, progress.part(0.4, 1.0));
        } else {
            problem.walk(scene, plan, None, random, finishing)?
        }
    } else {
        problem.cold_walk(plan, random, progress)?
    };
    if quality > Quality::Fast {
        walked.scene = patches::refine(&problem, walked.scene, walked.residuals.take(), progress.part(filtering, 1.0))?;
        problem.constrain(&mut walked.scene);
    }
    Ok(problem.framed(walked))
}

/// Exactly these priors: ADMM on their likeness, and then the walk.
pub fn with_priors(problem: Problem, priors: &Priors, random: &mut Random, progress: Progress) -> Result<Restored> {
    let Settings { quality, range, estimated, warm_start, .. } = problem.settings;
    let (likeness, automatic) =
        (Smoothness::like(priors, problem.photo.channels.len(), range)?, problem.automatic_smoothness());
    let sweeps = if estimated { quality.pick(2.0, 5.0, 50.0) } else { quality.pick(5.0, 30.0, 200.0) };
    let plan = Plan {
        smoothness: if likeness.first + likeness.second > 1e-3 * automatic.first { likeness } else { automatic },
        guide: None,
        iterations: problem.iterations(),
        tolerance: None,
        priors,
        schedule: Schedule { step: 0.01, sweeps, stall: quality.pick(3e-3, 1e-3, 1e-4), ..Schedule::XIAO },
    };
    let walked = if warm_start {
        warm_walk(problem, plan, 0.2, random, progress)
    } else {
        problem.cold_walk(plan, random, progress)
    };
    Ok(problem.framed(walked?))
}

/// ADMM alone, as the last step of a published method.
pub fn spectral(
    problem: Problem,
    smoothness: Smoothness,
    guide: Option<Guide>,
    random: &mut Random,
    progress: Progress,
) -> Result<Restored> {
    // There are no second derivatives to wait for.
    let iterations =
        if let Blur::Uniform(_) = problem.blur { problem.iterations() * 2 / 3 } else { problem.iterations() };
    let plan = Plan {
        smoothness,
        guide,
        iterations,
        tolerance: None,
        priors: &[],
        schedule: Schedule { sweeps: 0.0, ..Schedule::XIAO },
    };
    Ok(problem.framed(warm_walk(problem, plan, 0.7, random, progress)?))
}

/// ADMM, which takes `share` of the time, and then the walk.
fn warm_walk(problem: Problem, plan: Plan, share: f32, random: &mut Random, progress: Progress) -> Result<Walked> {
    let scene = problem.warm_start(plan, None, progress.part(0.0, share))?;
    match Lights::find(&problem, &scene) {
        Some(lights) => {
            lights.restore(&problem, scene, plan, !plan.priors.is_empty(), random, progress.part(share, 1.0))
        }
        None => problem.walk(scene, plan, None, random, progress.part(share, 1.0)),
    }
}
