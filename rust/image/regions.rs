//! Connected pieces of a mask.

use super::{Mask, Rect, Shape};
use crate::runtime::check_room;

/// The groups of set pixels that touch, corners included.
pub fn pieces(mut open: Mask) -> Vec<Vec<Shape>> {
    check_room::<Shape>(2 * open.count());
    let (mut pieces, shape) = (Vec::new(), open.shape());
    for start in Rect::of(shape).places() {
        if !std::mem::take(&mut open[start]) {
            continue;
        }
        let (mut piece, mut next) = (vec![start], 0);
        while let Some(&pixel) = piece.get(next) {
            let around = Rect::new(pixel, (1, 1)).grown((1, 1), shape);
            piece.extend(around.places().filter(|&near| std::mem::take(&mut open[near])));
            next += 1;
        }
        pieces.push(piece);
    }
    pieces
}
