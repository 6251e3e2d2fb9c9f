//! The hypotheses that enter the race. No one of them suits all photos.

use crate::image::Shape;
use crate::search::{LONGEST, Request};

/// How a runner works at the coarse scales, where it either finds the blur's shape or falls back to "no blur".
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
    pub fringes: f32,
}

pub const GENTLE: Style = Style { strongest: 0.004, ridge: 0.02, edge: 0.0, shock: false, fringes: 0.0 };
const STRONG: Style = Style { strongest: 0.02, ..GENTLE };
const BROAD: Style = Style { ridge: 0.1, ..STRONG };
const PICKY: Style = Style { edge: 1.5, ..STRONG };
const SHOCKED: Style = Style { shock: true, ..STRONG };
const BOLD: Style = Style { ridge: 0.1, ..SHOCKED };

const fn fringed(style: Style) -> Style {
    Style { fringes: 0.01, ..style }
}

/// The spectrum of a photo with a shorter side than this has so few values that a kernel would fit their scatter.
const LEAST_FOR_FRINGES: usize = 200;

/// On photos large enough for it, one more runner looks for a blur of up to this share of the shorter side.
const WIDEST_SHARE: usize = 8;

/// Who takes part in a race.
#[derive(Clone, Copy, PartialEq)]
pub enum Lineup {
    Few,
    Usual,
    /// Every size with every style.
    Full,
}

/// The widest kernel that each runner considers, and its style.
pub fn entrants(lineup: Lineup, request: Request, photo: Shape) -> Vec<(Shape, Style)> {
    let list: Vec<(usize, Style)> = match lineup {
        Lineup::Few => vec![(19, GENTLE), (35, GENTLE), (35, fringed(BROAD)), (75, SHOCKED), (151, STRONG)],
        Lineup::Usual => vec![
            (9, GENTLE),
            (9, SHOCKED),
            (19, GENTLE),
            (19, SHOCKED),
            (35, GENTLE),
            (35, fringed(BROAD)),
            (53, BOLD),
            (75, fringed(GENTLE)),
            (75, PICKY),
            (75, fringed(PICKY)),
            (75, SHOCKED),
            (107, BROAD),
            (107, fringed(BROAD)),
            (151, STRONG),
        ],
        Lineup::Full => [9, 19, 35, 53, 75, 107, 151]
            .into_iter()
            .flat_map(|side| {
                [GENTLE, STRONG, BROAD, PICKY, SHOCKED, BOLD, fringed(BROAD), fringed(PICKY)].map(|style| (side, style))
            })
            .collect(),
    };
    let limit = if request.bound.is_some() { request.largest(photo) } else { (photo.0 / 3, photo.1 / 3) };
    let widest = request.bound.map_or(photo.0.min(photo.1) / WIDEST_SHARE, |bound| bound.0.max(bound.1)).min(LONGEST);
    let extra = (widest > 151).then_some((widest, STRONG));
    let mut entrants = Vec::new();
    for (side, style) in list.into_iter().chain(extra) {
        let style = if photo.0.min(photo.1) < LEAST_FOR_FRINGES { Style { fringes: 0.0, ..style } } else { style };
        let window = (side.min(limit.0), side.min(limit.1));
        // A bound makes many windows alike. One runner with fringes is enough for each, as they cost more.
        let is_twin = |&(other, theirs): &(Shape, Style)| {
            let both_fringed = lineup != Lineup::Full && theirs.fringes.min(style.fringes) > 0.0;
            other == window && (theirs == style || (both_fringed && side > window.0.max(window.1)))
        };
        if !entrants.iter().any(is_twin) {
            entrants.push((window, style));
        }
    }
    entrants
}
