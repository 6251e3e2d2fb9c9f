//! The pass along lines, which are collected from the blocks of rows and put back in the same place.

use super::Complex;
use super::plans::{Plans, with_buffer};
use super::rows::BLOCK;
use crate::vectorized;

/// Lines worked on together. More make longer reads from each block; fewer stay in a nearer cache.
pub const GROUP: usize = 8;

pub struct Group<'a> {
    first: usize,
    /// From each block, its values for each of the lines.
    pieces: Vec<&'a mut [[Complex; BLOCK]]>,
}

impl<'a> Group<'a> {
    pub fn all(blocks: &'a mut [Complex], block_length: usize) -> Vec<Self> {
        let count = blocks.len() / block_length;
        let firsts = (0..block_length / BLOCK).step_by(GROUP);
        let mut groups: Vec<Self> = firsts.map(|first| Self { first, pieces: Vec::with_capacity(count) }).collect();
        for block in blocks.chunks_mut(block_length) {
            groups
                .iter_mut()
                .zip(block.as_chunks_mut().0.chunks_mut(GROUP))
                .for_each(|(group, piece)| group.pieces.push(piece));
        }
        groups
    }

    /// Writes the group's lines of the spectrum, end to end.
    pub fn forward(&self, plans: &Plans, lines: &mut [Complex]) {
        let chunks = lines.as_chunks_mut().0;
        vectorized! {
            for (block, piece) in self.pieces.iter().enumerate() {
                for (line, values) in piece.iter().enumerate() {
                    chunks[line * self.pieces.len() + block] = *values;
                }
            }
        }
        plans.forward(lines);
    }

    /// Lends `edit` the first line's number and the lines, which hold the spectrum only if it is `wanted`. Then
    /// transforms them back.
    pub fn edit(mut self, plans: &Plans, wanted: bool, edit: impl FnOnce(usize, &mut [Complex])) {
        with_buffer(self.pieces[0].len() * plans.length(), |lines| {
            if wanted {
                self.forward(plans, lines);
            }
            edit(self.first, lines);
            plans.inverse(lines);
            let (chunks, count) = (lines.as_chunks().0, self.pieces.len());
            vectorized! {
                for (block, piece) in self.pieces.iter_mut().enumerate() {
                    for (line, values) in piece.iter_mut().enumerate() {
                        *values = chunks[line * count + block];
                    }
                }
            }
        });
    }
}
