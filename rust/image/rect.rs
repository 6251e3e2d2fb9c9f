//! Rectangles of pixels.

use std::ops::Range;

use super::Shape;

#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Rect {
    pub top: usize,
    pub left: usize,
    pub rows: usize,
    pub cols: usize,
}

impl Rect {
    pub fn new((top, left): Shape, (rows, cols): Shape) -> Self {
        Self { top, left, rows, cols }
    }

    /// The whole of a frame.
    pub fn of(shape: Shape) -> Self {
        Self::new((0, 0), shape)
    }

    pub fn spanning(ys: Range<usize>, xs: Range<usize>) -> Self {
        Self::new((ys.start, xs.start), (ys.len(), xs.len()))
    }

    /// The least one that holds these places, if there are any.
    pub fn around(places: impl Iterator<Item = Shape>) -> Option<Self> {
        let widen = |a: [usize; 4], b: [usize; 4]| [a[0].min(b[0]), a[1].max(b[1]), a[2].min(b[2]), a[3].max(b[3])];
        let [top, bottom, left, right] = places.map(|(y, x)| [y, y, x, x]).reduce(widen)?;
        Some(Self::spanning(top..bottom + 1, left..right + 1))
    }

    pub fn shape(self) -> Shape {
        (self.rows, self.cols)
    }

    pub fn corner(self) -> Shape {
        (self.top, self.left)
    }

    /// The row and column of its middle.
    pub fn centre(self) -> (f32, f32) {
        (self.top as f32 + 0.5 * (self.rows as f32 - 1.0), self.left as f32 + 0.5 * (self.cols as f32 - 1.0))
    }

    pub fn area(self) -> usize {
        self.rows * self.cols
    }

    pub fn ys(self) -> Range<usize> {
        self.top..self.top + self.rows
    }

    pub fn xs(self) -> Range<usize> {
        self.left..self.left + self.cols
    }

    /// Every row and column in it.
    pub fn places(self) -> impl Iterator<Item = Shape> {
        self.ys().flat_map(move |y| self.xs().map(move |x| (y, x)))
    }

    #[inline(always)]
    pub fn contains(self, y: usize, x: usize) -> bool {
        y.wrapping_sub(self.top) < self.rows && x.wrapping_sub(self.left) < self.cols
    }

    /// With a margin on every side, as far as the frame allows.
    pub fn grown(self, margin: Shape, frame: Shape) -> Self {
        Self::spanning(
            self.top.saturating_sub(margin.0)..(self.ys().end + margin.0).min(frame.0),
            self.left.saturating_sub(margin.1)..(self.xs().end + margin.1).min(frame.1),
        )
    }

    /// The middle of this, no larger than `shape`.
    pub fn middle(self, shape: Shape) -> Self {
        let (rows, cols) = (shape.0.min(self.rows), shape.1.min(self.cols));
        Self::new((self.top + (self.rows - rows) / 2, self.left + (self.cols - cols) / 2), (rows, cols))
    }

    /// The part of this, no larger than `shape`, whose middle is nearest to a place.
    pub fn part_around(self, (y, x): (f32, f32), shape: Shape) -> Self {
        let (rows, cols) = self.middle(shape).shape();
        let start = |at: f32, length: usize, all: Range<usize>| {
            (at as usize).saturating_sub(length / 2).clamp(all.start, all.end - length)
        };
        Self::new((start(y, rows, self.ys()), start(x, cols, self.xs())), (rows, cols))
    }

    pub fn overlap(self, other: Self) -> Self {
        let shared = |a: Range<usize>, b: Range<usize>| a.start.max(b.start)..a.end.min(b.end);
        Self::spanning(shared(self.ys(), other.ys()), shared(self.xs(), other.xs()))
    }

    /// In the coordinates of a rectangle that holds this one.
    pub fn within(self, outer: Self) -> Self {
        Self::new((self.top - outer.top, self.left - outer.left), self.shape())
    }

    /// Cuts this into a grid of nearly equal cells, row by row.
    pub fn cells(self, (down, across): Shape) -> impl Iterator<Item = Self> {
        let cut = |start: usize, length: usize, index: usize, count: usize| {
            start + length * index / count..start + length * (index + 1) / count
        };
        (0..down * across).map(move |index| {
            Self::spanning(
                cut(self.top, self.rows, index / across, down),
                cut(self.left, self.cols, index % across, across),
            )
        })
    }
}
