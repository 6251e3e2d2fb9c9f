//! A photo that is sharp in one part and has one blur in the rest.

use super::{Family, Proposal, Proposer, Search};
use crate::blur::kernel::identity;
use crate::blur::path::grid_for;
use crate::blur::{Blur, Field};
use crate::image::{Interpolation, Plane, Rect, Shape, quantile, resize};
use crate::propose::sharpness;
use crate::runtime::{Progress, Result};
use crate::search::Request;

/// A blurred half has a blur that is at least this many times as long as the sharpest half's.
const CONTRAST: f32 = 2.0;
/// A node keeps the kernel if it gains this share of what the blurred half does.
const GAINING: f32 = 0.5;
/// Nodes of the field along the photo's longer side.
const NODES: usize = 17;

/// The kernel of the most blurred half, at the nodes where it is predicted to gain, and no blur at the others. It is
/// given the search for one kernel.
pub struct Partial(pub fn(Search, Progress) -> Result<Option<Plane>>);

impl Proposer for Partial {
    fn propose(&self, search: &Search, _: Option<&Proposal>, progress: Progress) -> Result<Vec<Proposal>> {
        let [(shortest, _), .., (length, half)] = sharpness::in_halves(search.pyramid)[..] else {
            return Ok(Vec::new());
        };
        let request = Request { varying: Some(false), ..search.request };
        let in_half = || self.0(Search { pyramid: &search.pyramid.crop(half), length, request, ..*search }, progress);
        let kernel = if length > CONTRAST * shortest { in_half()? } else { None };
        kernel.iter().map(|own| Ok(Proposal::new(Family::Partial, where_it_gains(own, search, progress)?))).collect()
    }
}

fn where_it_gains(kernel: &Plane, search @ Search { pyramid, .. }: &Search, progress: Progress) -> Result<Blur> {
    let (grid, predictor) = (grid_for(pyramid.shape(), NODES), search.predictor());
    let (small, whole) = (predictor.shrunk(&Blur::single(kernel.clone())), Rect::of(pyramid.shape_at(predictor.zoom)));
    let gains = predictor.trial(&small, whole, progress)?.last.gain;
    let gains = resize(&gains, grid, Interpolation::Area);
    let least = GAINING * quantile(&mut gains.data.clone(), 0.75).max(0.0);
    let kernel_at = |node: Shape| if gains[node] > least { kernel.clone() } else { identity(kernel.shape()) };
    Ok(Blur::Varying(Field::new(Rect::of(grid).places().map(kernel_at).collect(), grid, pyramid.shape())))
}
