//! Writing a column of numbers by a plan, a batch at a time.

use pleat_format::fields::{put_number, zigzag};

use super::plan::{Plan, distance};
use super::{CENTRED, CHOICE, Choices, DELTA, PLANES};
use crate::Kernels;
use crate::models::BATCH;
use crate::models::parts::Parts;

pub(in crate::models) struct Writer {
    /// Only this many low bytes of a number must come back.
    width: usize,
    node: Node,
}

enum Node {
    /// There are as many planes as the largest number so far needs.
    Planes {
        centre: Option<u64>,
        count: usize,
        planes: Vec<Vec<u8>>,
    },
    Delta {
        previous: u64,
        differences: Box<Writer>,
    },
    Choice {
        threshold: u64,
        choices: Choices,
        columns: Box<[Writer; 2]>,
    },
}

impl Writer {
    pub(in crate::models) fn new(plan: &Plan, width: usize) -> Self {
        let node = match plan {
            &Plan::Planes { centre } => Node::Planes { centre, count: 0, planes: Vec::new() },
            Plan::Delta(plan) => {
                Node::Delta { previous: 0, differences: Box::new(Self::new(plan, width)) }
            }
            Plan::Choice { threshold, plans } => Node::Choice {
                threshold: *threshold,
                choices: Choices::default(),
                columns: Box::new(plans.each_ref().map(|plan| Self::new(plan, width))),
            },
        };
        Self { width, node }
    }

    /// A column that is already split into its `planes`.
    pub(in crate::models) fn of_planes(planes: Vec<Vec<u8>>) -> Self {
        let (width, count) = (planes.len(), planes.first().map_or(0, Vec::len));
        Self { width, node: Node::Planes { centre: None, count, planes } }
    }

    /// Writes all of `values` as one column.
    pub(in crate::models) fn write_all(
        kernels: Kernels,
        plan: &Plan,
        values: &[u64],
        parts: &mut Parts,
    ) {
        let (mut writer, mut batch) = (Self::new(plan, 8), [0; BATCH]);
        for values in values.chunks(BATCH) {
            batch[..values.len()].copy_from_slice(values);
            writer.push(kernels, &mut batch[..values.len()], parts);
        }
        writer.finish(parts);
    }

    /// Takes at most a batch of `values`, and spoils them.
    pub(in crate::models) fn push(
        &mut self,
        kernels: Kernels,
        values: &mut [u64],
        parts: &mut Parts,
    ) {
        let width = self.width;
        match &mut self.node {
            Node::Planes { centre, count, planes } => kernels.run_widest(
                #[inline(always)]
                || {
                    if let Some(centre) = *centre {
                        values
                            .iter_mut()
                            .for_each(|value| *value = distance(*value, centre, width));
                    }
                    let all = values.iter().fold(0, |all, value| all | value);
                    while planes.len() < 8 - all.leading_zeros() as usize / 8 {
                        let mut plane = parts.buffer();
                        plane.resize(*count, 0);
                        planes.push(plane);
                    }
                    let mut bytes = [0; BATCH];
                    for (index, plane) in planes.iter_mut().enumerate() {
                        for (byte, value) in bytes.iter_mut().zip(&*values) {
                            *byte = (value >> (8 * index)) as u8;
                        }
                        plane.extend_from_slice(&bytes[..values.len()]);
                    }
                    *count += values.len();
                },
            ),
            Node::Delta { previous, differences } => {
                for value in &mut *values {
                    (*previous, *value) = (*value, value.wrapping_sub(*previous));
                }
                differences.push(kernels, values, parts);
            }
            Node::Choice { threshold, choices, columns } => {
                let (mut parted, mut counts) = ([[0; BATCH]; 2], [0; 2]);
                for &value in &*values {
                    let side = usize::from(value >= *threshold);
                    choices.push(side == 1);
                    parted[side][counts[side]] = value;
                    counts[side] += 1;
                }
                for (side, column) in columns.iter_mut().enumerate() {
                    column.push(kernels, &mut parted[side][..counts[side]], parts);
                }
            }
        }
    }

    pub(in crate::models) fn finish(self, parts: &mut Parts) {
        match self.node {
            Node::Planes { centre, planes, .. } => {
                parts.describe(if centre.is_some() { CENTRED } else { PLANES });
                if let Some(centre) = centre {
                    put_number(&mut parts.description, zigzag(centre as i64));
                }
                parts.describe(planes.len());
                parts.streams.extend(planes);
            }
            Node::Delta { differences, .. } => {
                parts.describe(DELTA);
                differences.finish(parts);
            }
            Node::Choice { choices, columns, .. } => {
                parts.describe(CHOICE);
                parts.streams.push(choices.to_stream());
                <[Self; 2]>::into_iter(*columns).for_each(|column| column.finish(parts));
            }
        }
    }
}
