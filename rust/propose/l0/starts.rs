//! The hypotheses from which the search starts. No one of them suits all photos.

use crate::image::Shape;
use crate::propose::Search;
use crate::search::LONGEST;

/// How a descent works at the coarse scales, where it either finds the blur's shape or falls back to "no blur".
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Style {
    /// The cap on the l0 weight. Busy scenes need a high one, and faint ones diverge under it.
    pub strongest: f32,
    /// The cost of the kernel's squared taps, relative to the edges' power. More keeps a kernel from becoming a spike.
    pub ridge: f32,
    /// The shortest gradient that the kernel is fitted to, relative to the root of the l0 weight.
    pub edge: f32,
    /// Whether the prediction is sharpened by a shock filter, which helps with text and thin lines.
    pub shock: bool,
    /// The weight of the spectrum, relative to the edges' power. It finds long, faint trails, but can upset text.
    pub spectrum: f32,
}

pub const GENTLE: Style = Style { strongest: 0.004, ridge: 0.02, edge: 0.0, shock: false, spectrum: 0.0 };
const STRONG: Style = Style { strongest: 0.02, ..GENTLE };
const BROAD: Style = Style { ridge: 0.1, ..STRONG };
const PICKY: Style = Style { edge: 1.5, ..STRONG };
const SHOCKED: Style = Style { shock: true, ..STRONG };
const BOLD: Style = Style { ridge: 0.1, ..SHOCKED };

const fn spectral(style: Style) -> Style {
    Style { spectrum: 0.01, ..style }
}

/// The spectrum of a photo with a shorter side than this has so few values that a kernel would fit their scatter.
const LEAST_FOR_SPECTRUM: usize = 200;

/// How many there are.
#[derive(Clone, Copy, PartialEq)]
pub enum Starts {
    Few,
    Usual,
    /// Every size with every style.
    All,
}

/// The widest kernel that each start considers, and its style.
pub fn starts(count: Starts, search: &Search) -> Vec<(Shape, Style)> {
    let (request, photo) = (search.request, search.pyramid.shape());
    let list: Vec<(usize, Style)> = match count {
        Starts::Few => vec![(19, GENTLE), (35, GENTLE), (35, spectral(BROAD)), (75, SHOCKED), (151, STRONG)],
        Starts::Usual => vec![
            (9, GENTLE),
            (9, SHOCKED),
            (19, GENTLE),
            (19, SHOCKED),
            (35, GENTLE),
            (35, spectral(BROAD)),
            (53, BOLD),
            (75, spectral(GENTLE)),
            (75, PICKY),
            (75, spectral(PICKY)),
            (75, SHOCKED),
            (107, BROAD),
            (107, spectral(BROAD)),
            (151, STRONG),
        ],
        Starts::All => [9, 19, 35, 53, 75, 107, 151]
            .into_iter()
            .flat_map(|side| {
                [GENTLE, STRONG, BROAD, PICKY, SHOCKED, BOLD, spectral(BROAD), spectral(PICKY)]
                    .map(|style| (side, style))
            })
            .collect(),
    };
    // A kernel that is wider beside its photo fits the scene's own shapes.
    let limit = if request.bound.is_some() { request.largest(photo) } else { (photo.0 / 4, photo.1 / 4) };
    // One more looks for any blur that the photo may have.
    let widest = request.bound.map_or(search.longest() / 2, |bound| bound.0.max(bound.1)).min(LONGEST);
    let extra = (widest > 151).then_some((widest, STRONG));
    let limit = (limit.0.min(search.longest()), limit.1.min(search.longest()));
    let mut all = Vec::new();
    for (side, style) in list.into_iter().chain(extra) {
        let style = if photo.0.min(photo.1) < LEAST_FOR_SPECTRUM { Style { spectrum: 0.0, ..style } } else { style };
        let window = (side.min(limit.0), side.min(limit.1));
        // A bound makes many windows alike. One start with the spectrum is enough for each, as they cost more.
        let is_twin = |&(other, theirs): &(Shape, Style)| {
            let both_spectral = count != Starts::All && theirs.spectrum.min(style.spectrum) > 0.0;
            other == window && (theirs == style || (both_spectral && side > window.0.max(window.1)))
        };
        if !all.iter().any(is_twin) {
            all.push((window, style));
        }
    }
    all
}
