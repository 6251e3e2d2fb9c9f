//! One run of the local restorer's network, at one scale. `training/local/inputs.py` is the same.

use std::sync::LazyLock;

use super::wiener;
use crate::image::filter::binomial;
use crate::image::{Interpolation, Plane, Rect, grey, resize_part};
use crate::map::network::{LENGTH, Odds, WEIGHTS, divided, extended, length};
use crate::net::{Graph, Weights};
use crate::runtime::{Progress, Result};

static GRAPH: LazyLock<Graph> = LazyLock::new(|| Graph::load(&Weights::new(WEIGHTS), "restorer"));

const DETAIL_GAIN: f32 = 8.0;
const WIENER_GAIN: f32 = 4.0;
/// The units of the network's outputs: a change of the codes, and a squared error.
const UNIT_CHANGE: f32 = 0.05;
const UNIT_ERROR: f32 = 1e-3;

/// Takes red, green and blue. Gives planes of their size: what to add to each of them, the squared errors to expect
/// before and after that, and the blur's length.
pub fn run(colours: &[Plane], kernel: Option<&Plane>, progress: Progress) -> Result<Vec<Plane>> {
    let (own, mut level) = (Rect::of(colours[0].shape()), colours.iter().map(extended).collect::<Vec<_>>());
    let (shape, odds) = (level[0].shape(), Odds::read(&grey(&level), progress)?);
    level.extend(kernel.map_or_else(|| vec![Plane::new(shape); 4], |kernel| wiener::changes(&level, kernel)));
    let mut scales = vec![planes(&level)];
    for _ in 1..4 {
        level = level.iter().map(|plane| divided(plane, 2)).collect();
        scales.push(planes(&level));
    }
    let inputs: Vec<Vec<&Plane>> = scales.iter().chain([&odds.0]).map(|own| own.iter().collect()).collect();
    let outputs = GRAPH.run(&inputs.iter().map(Vec::as_slice).collect::<Vec<_>>(), progress)?;

    // Besides a change of its own, the network says how much to add of the photo's detail and of each Wiener filter.
    let (seen, [of_detail, of_smooth, of_sharp]) = (&scales[0], [3, 4, 5].map(|index| &outputs[0][index]));
    let change = |colour: usize| {
        Plane::from_fn(own.shape(), |y, x| {
            let at = (y, x);
            UNIT_CHANGE * outputs[0][colour][at]
                + of_detail[at] * seen[colour][at] / DETAIL_GAIN
                + (of_smooth[at] * seen[6 + colour][at] + of_sharp[at] * seen[9][at]) / WIENER_GAIN
        })
    };
    let errors =
        outputs[1].iter().map(|logarithm| binomial(&logarithm.map(|own| UNIT_ERROR * own.clamp(-20.0, 20.0).exp())));
    let cells = errors
        .chain([odds.mean(LENGTH, |class| class).map(length)])
        .map(|cells| resize_part(&cells, shape, own, Interpolation::Linear));
    Ok((0..3).map(change).chain(cells).collect())
}

/// From three colours and four Wiener changes: the colours' detail, their brightness, and those changes.
fn planes(level: &[Plane]) -> Vec<Plane> {
    let smooth: Vec<Plane> = level[..3].iter().map(binomial).collect();
    let detail =
        level.iter().zip(&smooth).map(|(own, smooth)| own.zip(smooth, |own, smooth| DETAIL_GAIN * (own - smooth)));
    let brightness = smooth.iter().map(|plane| plane.map(|own| 2.0 * own - 1.0));
    detail.chain(brightness).chain(level[3..].iter().map(|plane| plane.map(|own| WIENER_GAIN * own))).collect()
}
