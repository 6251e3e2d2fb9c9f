//! How each model drives the solvers over one tile.

use super::lights::Lights;
use super::problem::{Problem, Settings, Solvers};
use super::{floor, paper, patches};
use crate::blur::Blur;
use crate::prior::{ColorTotalVariation, Hessian, Priors, weighted};
use crate::restore::{Options, Restored};
use crate::runtime::{Progress, Quality, Random, Result};
use crate::spectral::Smoothness;
use crate::walk::Schedule;

pub fn automatic(problem: Problem, random: &mut Random, progress: Progress) -> Result<Restored> {
    let (Options { quality, warm_start, .. }, smoothness) = (problem.settings.options, problem.automatic_smoothness());
    // ADMM has nearly minimised this very energy, so a short walk shows whether there is more to gain. Under an
    // estimated kernel there is not.
    let sweeps = quality.pick(0.0, if problem.settings.estimated { 0.0 } else { 0.5 }, 4.0);
    let solvers = Solvers {
        // Much noise hides what is left after few iterations; a long kernel on a clean photo needs many.
        tolerance: quality.pick(Some(0.6), Some(0.1), None).map(|share| share * problem.settings.noise),
        priors: &[weighted(smoothness.first, ColorTotalVariation), weighted(smoothness.second, Hessian)],
        schedule: Schedule { step: 0.0025, round: 0.0625, sweeps, stall: 0.02, ..Schedule::XIAO },
        ..problem.admm(smoothness)
    };
    let filtering = if warm_start { 0.7 } else { 1.0 };
    let mut walked = if warm_start {
        let scene = problem.warm_start(solvers, None, progress.part(0.0, 0.4))?;
        let finishing = progress.part(0.4, filtering);
        if let Some(lights) = Lights::find(&problem, &scene) {
            lights.restore(&problem, scene, solvers, false, random, finishing)?
        } else if let Some(photo) = paper::as_measured(&problem, &scene) {
            return automatic(Problem { photo: &photo, ..problem }, random, progress.part(0.4, 1.0));
        } else {
            problem.walk(scene, solvers, None, random, finishing)?
        }
    } else {
        problem.cold_walk(solvers, random, progress)?
    };
    if quality > Quality::Fast {
        walked.scene = patches::refine(&problem, walked.scene, walked.residuals.take(), progress.part(filtering, 1.0))?;
        problem.constrain(&mut walked.scene);
    }
    if let Some(floors) = problem.background() {
        floor::restore_flux(&problem, &mut walked.scene, &floors);
    }
    Ok(problem.framed(walked))
}

pub fn with_priors(problem: Problem, priors: &Priors, random: &mut Random, progress: Progress) -> Result<Restored> {
    let Settings { range, estimated, options: Options { quality, warm_start, .. }, .. } = problem.settings;
    let (likeness, automatic) =
        (Smoothness::like(priors, problem.photo.channels.len(), range)?, problem.automatic_smoothness());
    let sweeps = if estimated { quality.pick(2.0, 5.0, 50.0) } else { quality.pick(5.0, 30.0, 200.0) };
    let smoothness = if likeness.first + likeness.second > 1e-3 * automatic.first { likeness } else { automatic };
    let schedule = Schedule { step: 0.01, sweeps, stall: quality.pick(3e-3, 1e-3, 1e-4), ..Schedule::XIAO };
    let solvers = Solvers { priors, schedule, ..problem.admm(smoothness) };
    if warm_start {
        return warm(problem, solvers, 0.2, random, progress);
    }
    Ok(problem.framed(problem.cold_walk(solvers, random, progress)?))
}

pub fn spectral(problem: Problem, mut solvers: Solvers, random: &mut Random, progress: Progress) -> Result<Restored> {
    // There are no second derivatives to wait for.
    if let Blur::Uniform(_) = problem.blur {
        solvers.iterations = solvers.iterations * 2 / 3;
    }
    warm(problem, solvers, 0.7, random, progress)
}

/// ADMM, which takes `share` of the time, and then the walk.
fn warm(problem: Problem, solvers: Solvers, share: f32, random: &mut Random, progress: Progress) -> Result<Restored> {
    let (scene, rest) = (problem.warm_start(solvers, None, progress.part(0.0, share))?, progress.part(share, 1.0));
    Ok(problem.framed(match Lights::find(&problem, &scene) {
        Some(lights) => lights.restore(&problem, scene, solvers, !solvers.priors.is_empty(), random, rest)?,
        None => problem.walk(scene, solvers, None, random, rest)?,
    }))
}
