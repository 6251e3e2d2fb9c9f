//! A photo that is sharp in one part and has one blur in the rest.

use super::{Candidate, Proposer, Search, Source, plan};
use crate::blur::kernel::identity;
use crate::blur::{Blur, Field};
use crate::image::{Interpolation, Plane, Rect, Shape, quantile, resize};
use crate::map;
use crate::propose::rotation::grid_for;
use crate::runtime::{Progress, Result};
use crate::search::Request;
use crate::search::pyramid::Pyramid;
use crate::select::ranking::Ranking;

/// A blurred half has a blur that is at least this many times as long as the sharpest half's.
const CONTRAST: f32 = 2.0;
/// A node keeps the kernel if it gains this share of what the blurred half does.
const GAINING: f32 = 0.5;
/// Nodes of the field along the photo's longer side.
const NODES: usize = 17;

/// The kernel of the most blurred half, at the nodes where it is predicted to gain, and no blur at the others.
pub struct Partial;

impl Proposer for Partial {
    fn propose(&self, search: &Search, _: Option<&Candidate>, progress: Progress) -> Result<Vec<Candidate>> {
        match map::in_halves(search.pyramid)[..] {
            [(shortest, _), .., (length, half)] if length > CONTRAST * shortest => {
                let kernel = best_kernel(search, &search.pyramid.crop(half), length, progress)?;
                let field = kernel.map(|kernel| where_it_gains(&kernel, search, progress)).transpose()?;
                Ok(field.into_iter().map(|field| Candidate::new(Source::Partial, field)).collect())
            }
            _ => Ok(Vec::new()),
        }
    }
}

fn best_kernel(search: &Search, pyramid: &Pyramid, length: f32, progress: Progress) -> Result<Option<Plane>> {
    let request = Request { varying: Some(false), ..search.request };
    let half = Search::new(pyramid, search.observation, length, request);
    Ok(Ranking::default().run(&half, plan(request), progress)?.winner(&half).map(|best| best.candidate.kernel()))
}

fn where_it_gains(kernel: &Plane, Search { pyramid, scorer, .. }: &Search, progress: Progress) -> Result<Blur> {
    let (grid, predictor) = (grid_for(pyramid.shape(), NODES), scorer.predictor);
    let (small, whole) = (predictor.shrunk(&Blur::single(kernel.clone())), Rect::of(pyramid.shape_at(predictor.zoom)));
    let gains = predictor.trial(&small, whole, progress)?.last.gain;
    let gains = resize(&gains, grid, Interpolation::Area);
    let least = GAINING * quantile(&mut gains.data.clone(), 0.75).max(0.0);
    let kernel_at = |node: Shape| if gains[node] > least { kernel.clone() } else { identity(kernel.shape()) };
    Ok(Blur::Varying(Field::new(Rect::of(grid).places().map(kernel_at).collect(), grid, pyramid.shape())))
}
