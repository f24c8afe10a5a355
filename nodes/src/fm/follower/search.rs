//! The nearest examples, exactly, by a scan that can be done a part at a time. No part costs more
//! than its share of the table, whatever the input.

use std::collections::BinaryHeap;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x16};

use super::table::{GROUP, Table};
use super::tone::Tone;

pub const MAX_NEIGHBOURS: usize = 1000;

pub struct Search {
    simd: Level,
    query: Vec<f32>,
    wanted: usize,
    groups_done: usize,
    /// Squared distances as bits, which sort as the numbers do, each with its example.
    nearest: BinaryHeap<(u32, u32)>,
    sorted: Vec<(u32, u32)>,
}

impl Search {
    pub fn new(dimensions: usize) -> Self {
        Self {
            simd: Level::new(),
            query: vec![0.0; dimensions],
            wanted: 1,
            groups_done: 0,
            nearest: BinaryHeap::with_capacity(MAX_NEIGHBOURS),
            sorted: Vec::with_capacity(MAX_NEIGHBOURS),
        }
    }

    pub fn start(&mut self, features: &[f32], neighbours: usize) {
        self.query.copy_from_slice(features);
        (self.wanted, self.groups_done) = (neighbours.clamp(1, MAX_NEIGHBOURS), 0);
        self.nearest.clear();
    }

    /// Goes on until the first `groups` of the table have been looked at.
    pub fn advance(&mut self, table: &Table, groups: usize) {
        dispatch!(self.simd, simd => self.scan(simd, table, groups));
    }

    #[inline(always)]
    fn scan<S: Simd>(&mut self, simd: S, table: &Table, groups: usize) {
        for index in self.groups_done..groups {
            if self.could_take(table.lower_bound(index, &self.query).to_bits()) {
                let squares = squared_distances(simd, table.group(index), &self.query);
                if self
                    .could_take(squares.iter().fold(u32::MAX, |least, it| least.min(it.to_bits())))
                {
                    self.take(&squares, index * GROUP..table.tones().len());
                }
            }
        }
        self.groups_done = self.groups_done.max(groups);
    }

    #[inline(always)]
    fn could_take(&self, bits: u32) -> bool {
        self.nearest.len() < self.wanted || self.nearest.peek().is_some_and(|it| bits < it.0)
    }

    fn take(&mut self, squares: &[f32; GROUP], examples: std::ops::Range<usize>) {
        for (squared, example) in squares.iter().zip(examples) {
            let entry = (squared.to_bits(), example as u32);
            if self.nearest.len() < self.wanted {
                self.nearest.push(entry);
            } else if let Some(mut furthest) = self.nearest.peek_mut().filter(|it| entry < **it) {
                *furthest = entry;
            }
        }
    }

    /// Scans what is left, and gives the tones with their squared distances, the nearest first.
    pub fn finish<'a>(&'a mut self, table: &'a Table) -> impl Iterator<Item = (&'a Tone, f32)> {
        self.advance(table, table.groups());
        self.sorted.clear();
        self.sorted.extend(self.nearest.iter());
        self.sorted.sort_unstable();
        self.sorted
            .iter()
            .map(|&(bits, example)| (&table.tones()[example as usize], f32::from_bits(bits)))
    }
}

#[inline(always)]
fn squared_distances<S: Simd>(simd: S, group: &[[f32; GROUP]], query: &[f32]) -> [f32; GROUP] {
    let mut sums = [f32x16::splat(simd, 0.0); GROUP / 16];
    for (lanes, feature) in group.iter().zip(query) {
        for (part, sum) in sums.iter_mut().enumerate() {
            let apart = f32x16::from_slice(simd, &lanes[16 * part..][..16]) - *feature;
            *sum = apart.mul_add(apart, *sum);
        }
    }
    let mut squares = [0.0; GROUP];
    for (part, sum) in sums.iter().enumerate() {
        sum.store_slice(&mut squares[16 * part..][..16]);
    }
    squares
}

#[cfg(test)]
mod tests {
    use super::super::design::{Design, Method};
    use super::*;

    #[test]
    fn a_search_in_parts_finds_what_sorting_the_table_does() {
        let table = Table::generate(&Design::small(Method::Perceptual)).arranged();
        let query = Vec::from_iter(table.features(990).map(|it| it * 0.98));
        let squared =
            |at| table.features(at).zip(&query).map(|(a, b)| (a - b).powi(2)).sum::<f32>();
        let mut all = Vec::from_iter((0..table.tones().len()).map(squared));
        all.sort_by(f32::total_cmp);
        for (simd, wanted) in
            crate::voices::levels::all().into_iter().flat_map(|it| [(it, 1), (it, 7), (it, 1000)])
        {
            let mut search = Search { simd, ..Search::new(query.len()) };
            search.start(&query, wanted);
            [3, 3, 20].into_iter().for_each(|groups| search.advance(&table, groups));
            let found = Vec::from_iter(search.finish(&table));
            assert_eq!((found.len(), found[0].0), (wanted, &table.tones()[990]));
            assert!(found.iter().zip(&all).all(|(found, it)| (found.1 / it - 1.0).abs() < 1e-4));
        }
    }
}
