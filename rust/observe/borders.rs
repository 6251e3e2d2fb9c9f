//! The plain margins of a scanned print or a screenshot. They were never blurred, so their edges fit no kernel.

use crate::image::{Rect, Shape, quantile};

/// Nearly all of a margin's pixels are this close to its colour, with a scanner's grain and compression.
const TOLERANCE: f32 = 0.04;
const PLAIN_SHARE: f32 = 0.95;
/// JPEG rings over one block, so the picture may start this many lines after the last plain one.
const RINGING: usize = 8;
/// A margin ends in a step of at least this, and this many times the steps inside. A clear sky or white paper does not.
const LEAST_STEP: f32 = 0.015;
const ABRUPT: f32 = 4.0;
/// Margins leave at least this many pixels, and this share of a side, to the picture.
const LEAST_SIDE: usize = 32;
const LEAST_SHARE: f32 = 0.1;

/// A photo's value in a channel, at a place.
pub type Values<'a> = &'a dyn Fn(usize, Shape) -> f32;

/// The picture inside its margins, within `rect` of a photo with so many channels.
pub fn picture(channels: (usize, Values), mut rect: Rect) -> Rect {
    // A bar along one side can hide another colour's along the next.
    for _ in 0..2 {
        let Rect { top, left, rows, cols } = rect;
        let [above, below] = margins(channels, rows, cols, |line, at| (top + line, left + at));
        let (top, rows) = (top + above, rows - above - below);
        let [before, after] = margins(channels, cols, rows, |line, at| (top + at, left + line));
        rect = Rect { top, rows, left: left + before, cols: cols - before - after };
    }
    rect
}

/// The widths of the margins at both ends of `count` lines.
fn margins(
    (channels, value): (usize, Values),
    count: usize,
    length: usize,
    place: impl Fn(usize, usize) -> (usize, usize),
) -> [usize; 2] {
    let (room, place) = (count.saturating_sub(LEAST_SIDE.max((LEAST_SHARE * count as f32) as usize)), &place);
    let line = |index: usize| -> Vec<Vec<f32>> {
        let places = || (0..length).step_by(length.div_ceil(256)).map(move |at| place(index, at));
        (0..channels).map(|channel| places().map(|place| value(channel, place)).collect()).collect()
    };
    let first = margin(room, line);
    [first, margin(room - first, |index| line(count - 1 - index))]
}

fn margin(most: usize, line: impl Fn(usize) -> Vec<Vec<f32>>) -> usize {
    let colour: Vec<f32> = line(0).iter_mut().map(|values| quantile(values, 0.5)).collect();
    let is_plain = |index: &usize| {
        line(*index).iter().zip(&colour).all(|(values, colour)| {
            let near = values.iter().filter(|&value| (value - colour).abs() < TOLERANCE).count();
            near as f32 >= PLAIN_SHARE * values.len() as f32
        })
    };
    let plain = (0..most).take_while(is_plain).count();
    if plain == 0 {
        return 0;
    }
    let step = |index: usize| {
        let (before, after) = (line(index - 1).concat(), line(index).concat());
        quantile(&mut before.iter().zip(after).map(|(a, b)| (a - b).abs()).collect::<Vec<f32>>(), 0.6)
    };
    let steps = (1..(plain + RINGING).min(most)).map(|index| (step(index), index));
    let Some((height, edge)) = steps.max_by(|a, b| a.0.total_cmp(&b.0)) else { return 0 };
    let inside = (edge + 2..edge + 6).map(step).sum::<f32>() / 4.0;
    // A resized edge leaves a line that is part margin.
    let mixed = step(edge + 1) > (0.25 * height).max(2.0 * inside);
    if height > LEAST_STEP.max(ABRUPT * inside) { edge + usize::from(mixed) } else { 0 }
}
