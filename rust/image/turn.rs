//! The eight ways to turn and mirror a picture.

use super::{Grid, Plane, Rect, Shape};
use crate::runtime::simd::dot;

/// It mirrors first, and then exchanges rows and columns.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Turn {
    upside_down: bool,
    mirrored: bool,
    transposed: bool,
}

impl Turn {
    /// The one that brings the centre of a picture's light to the right and, by less, below its middle. So all eight
    /// versions of a picture come to lie alike.
    pub fn upright(plane: &Plane) -> Self {
        let places = |length: usize| (0..length).map(move |at| (2 * at + 1) as f32 / length as f32 - 1.0);
        let (columns, mut down, mut across): (Vec<f32>, _, _) = (places(plane.cols).collect(), 0.0, 0.0);
        for (y, place) in places(plane.rows).enumerate() {
            down += f64::from(place * plane.row(y).iter().sum::<f32>());
            across += f64::from(dot(plane.row(y), &columns));
        }
        Self { upside_down: down < 0.0, mirrored: across < 0.0, transposed: down.abs() > across.abs() }
    }

    pub fn back(self) -> Self {
        if self.transposed { Self { upside_down: self.mirrored, mirrored: self.upside_down, ..self } } else { self }
    }

    pub fn shape(self, (rows, cols): Shape) -> Shape {
        if self.transposed { (cols, rows) } else { (rows, cols) }
    }

    /// Of a part of a frame that has this shape before it is turned.
    pub fn rect(self, part: Rect, frame: Shape) -> Rect {
        let top = if self.upside_down { frame.0 - part.ys().end } else { part.top };
        let left = if self.mirrored { frame.1 - part.xs().end } else { part.left };
        Rect::new(self.shape((top, left)), self.shape(part.shape()))
    }

    pub fn grid<T: Copy + Default + Send + Sync>(self, grid: &Grid<T>) -> Grid<T> {
        let at = |at: usize, length: usize, is_reversed: bool| if is_reversed { length - 1 - at } else { at };
        Grid::from_fn(self.shape(grid.shape()), |y, x| {
            let (y, x) = self.shape((y, x));
            grid[(at(y, grid.rows, self.upside_down), at(x, grid.cols, self.mirrored))]
        })
    }
}

#[test]
fn every_version_of_a_picture_comes_to_lie_alike_and_goes_back() {
    let (plane, part) = (super::testing::random_plane((5, 8), 0), Rect::new((1, 2), (3, 2)));
    for way in 0..8 {
        let turn = Turn { upside_down: way & 1 > 0, mirrored: way & 2 > 0, transposed: way & 4 > 0 };
        let turned = turn.grid(&plane);
        assert!(Turn::upright(&turned).grid(&turned) == Turn::upright(&plane).grid(&plane));
        assert!(turn.back().grid(&turned) == plane);
        assert!(turned.crop(turn.rect(part, plane.shape())) == turn.grid(&plane.crop(part)));
    }
}
