//! How a blur is best removed.

use super::ranking::{Ranking, Scored, allows_energy};
use super::steps;
use super::working_size::WorkingSize;
use crate::blur::Blur;
use crate::blur::kernel::spread;
use crate::map::Map;
use crate::observe::pyramid::Pyramid;
use crate::observe::{Coded, Curve};
use crate::propose::{Family, Proposal, Search};
use crate::restore::learned::{ESTIMATED_ERROR, GIVEN_ERROR};
use crate::restore::{Kind, Recipe};
use crate::runtime::{Progress, Result};
use crate::search::{LEAST_SIDE, Request};

/// The restorer is told this share of the error that it predicts for a kernel. Told all of it, it holds back on a good one.
const TOLD_ERROR: f32 = 0.5;

/// For a blur at the working size.
pub fn scored(blur: Blur, zoom: f32, Scored { proposal, score, kernel_error, .. }: &Scored) -> Recipe {
    let kernel_error = (TOLD_ERROR * kernel_error).clamp(GIVEN_ERROR, ESTIMATED_ERROR);
    Recipe { restorer: score.restorer, zoom, blur, curve: proposal.curve.unwrap_or(Curve::Gamma), kernel_error }
}

/// For a blur that no search of this whole photo has scored. `plain` holds it at full size, with the most error that it
/// can have.
pub fn recipe_for(coded: Coded, plain: &Recipe, may_reduce: bool, progress: Progress) -> Result<Recipe> {
    let (&Recipe { ref blur, kernel_error, .. }, camera, (rows, cols)) = (plain, coded.camera, coded.shape());
    let curve = camera.likely_curve();
    let proposal = Proposal { curve: Some(curve), ..Proposal::new(Family::Given, blur.clone()) };
    let believed = |size: WorkingSize| {
        let restorer = if allows_energy(camera, &proposal) { Kind::Energy } else { Kind::Learned };
        Recipe { restorer, zoom: size.zoom, blur: size.reduce(blur), curve, kernel_error }
    };
    if rows.min(cols) < LEAST_SIDE {
        return Ok(believed(WorkingSize::full((rows, cols))));
    }
    let (pyramid, length, silent) = (&Pyramid::of(coded), spread(&blur.middle())[0], progress.part(0.0, 0.0));
    let size = if may_reduce { WorkingSize::choose(pyramid, camera, length) } else { WorkingSize::full((rows, cols)) };
    if camera.curve.is_some() {
        return Ok(believed(size));
    }
    let (map, request) = (&Map::read(pyramid, silent)?, Request::default());
    let mut ranking = Ranking::new(Search { pyramid, map, camera, length, request });
    ranking.add(vec![proposal], None, silent)?;
    ranking.run(steps::named(&["other_curve"])[0], silent)?;
    let recipe = scored(size.reduce(blur), size.zoom, &ranking.sorted()[0]);
    Ok(Recipe { kernel_error: recipe.kernel_error.min(kernel_error), ..recipe })
}
