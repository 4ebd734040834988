//! Choosing matches. Each level is one of four parsers with its own tables.

mod estimate;
mod fastest;
mod finder;
mod greedy;
mod lazy;
mod matches;
mod optimal;
mod prices;
mod rows;
mod scan;
mod table;
mod ways;

use super::parsed::{Parsed, SEGMENT};
use super::statistics::Statistics;
use crate::lz::adaptive::Model;
use crate::{Kernels, Level};
use estimate::Estimate;
use fastest::Fastest;
use greedy::{Greedy, GreedyShape};
use lazy::{Lazy, LazyShape};
use optimal::{Optimal, OptimalShape};
use rows::RowShape;

enum Shape {
    Fastest,
    Greedy(GreedyShape),
    Lazy(LazyShape),
    Optimal(OptimalShape),
}

fn shape_of(level: Level) -> Shape {
    let rows = |hashed, bits, depth| RowShape { hashed, bits, depth };
    let greedy = |hashed, bits, long_bits| Shape::Greedy(GreedyShape { hashed, bits, long_bits });
    let lazy = |tables, look_ahead, enough| Shape::Lazy(LazyShape { tables, look_ahead, enough });
    let optimal = |tables, enough, ways| Shape::Optimal(OptimalShape { tables, enough, ways });
    match level.get() {
        1 => Shape::Fastest,
        2 => greedy(6, 16, None),
        3 => greedy(5, 15, Some(17)),
        4 => lazy(vec![rows(6, 15, 2)], 0, 16),
        5 => lazy(vec![rows(6, 15, 3)], 1, 16),
        6 => lazy(vec![rows(6, 17, 10)], 2, 64),
        7 => lazy(vec![rows(4, 13, 2), rows(8, 18, 12)], 2, 128),
        8 => optimal(vec![rows(4, 14, 3), rows(7, 18, 6), rows(14, 19, 6)], 64, 1),
        _ => optimal(
            vec![
                rows(3, 10, 1),
                rows(4, 16, 6),
                rows(6, 18, 12),
                rows(10, 20, 12),
                rows(20, 20, 16),
            ],
            256,
            2,
        ),
    }
}

enum Strategy {
    Fastest(Fastest),
    Greedy(Greedy),
    Lazy(Box<Lazy>),
    Optimal(Box<Optimal>),
}

pub(super) struct Parser {
    strategy: Strategy,
    parsed: Parsed,
    estimate: Estimate,
}

impl Parser {
    pub(super) fn new(level: Level) -> Self {
        let strategy = match shape_of(level) {
            Shape::Fastest => Strategy::Fastest(Fastest::default()),
            Shape::Greedy(shape) => Strategy::Greedy(Greedy::new(shape)),
            Shape::Lazy(shape) => Strategy::Lazy(Box::new(Lazy::new(shape))),
            Shape::Optimal(shape) => Strategy::Optimal(Box::new(Optimal::new(shape))),
        };
        Self { strategy, parsed: Parsed::default(), estimate: Estimate::default() }
    }

    pub(super) fn memory(level: Level, len: usize) -> usize {
        let rows =
            |tables: &[RowShape]| tables.iter().map(|table| table.memory(len)).sum::<usize>();
        match shape_of(level) {
            Shape::Fastest => Fastest::memory(len),
            Shape::Greedy(shape) => shape.memory(len),
            Shape::Lazy(shape) => rows(&shape.tables),
            Shape::Optimal(shape) => {
                rows(&shape.tables) + optimal::MEMORY_PER_BYTE * len.min(SEGMENT)
            }
        }
    }

    /// Forgets all earlier blocks, so that a block's bytes do not depend on which thread codes it.
    pub(super) fn start(&mut self, data: &[u8]) {
        self.parsed.start_block(data.len().min(SEGMENT));
        self.estimate = Estimate::at_start_of(data);
        match &mut self.strategy {
            Strategy::Fastest(fastest) => fastest.start(data.len()),
            Strategy::Greedy(greedy) => greedy.start(data.len()),
            Strategy::Lazy(lazy) => lazy.start(data.len()),
            Strategy::Optimal(optimal) => optimal.start(data),
        }
    }

    /// Parses the next segment. `model` is what it will be coded with, unless that is Huffman codes.
    pub(super) fn parse(
        &mut self,
        kernels: Kernels,
        data: &[u8],
        model: Option<&Model>,
    ) -> &Parsed {
        let Self { strategy, parsed, estimate } = self;
        parsed.start_segment(data);
        match strategy {
            Strategy::Fastest(fastest) => fastest.parse(kernels, data, *estimate, parsed),
            Strategy::Greedy(greedy) => greedy.parse(kernels, data, *estimate, parsed),
            Strategy::Lazy(lazy) => lazy.parse(kernels, data, *estimate, parsed),
            Strategy::Optimal(optimal) => optimal.parse(kernels, data, model, parsed),
        }
        parsed
    }

    /// Takes note of what the last segment was coded as.
    pub(super) fn learn(&mut self, statistics: &Statistics) {
        self.estimate.learn(statistics);
        if let Strategy::Optimal(optimal) = &mut self.strategy {
            optimal.learn(statistics);
        }
    }
}
