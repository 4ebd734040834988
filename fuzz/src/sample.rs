//! Data to encode, with a method and a level.

use fastrand::Rng;
use pleat_codec::{Kernels, Level, Method};

use crate::effort::{longest_len, may_be_long, usual_len};
use crate::section::Section;

pub struct Sample {
    pub method: Method,
    level: Level,
    pub data: Vec<u8>,
}

impl Sample {
    /// The input is an index into `methods`, a level less one, a shape for growth, and data.
    pub fn from_input(input: &[u8], methods: &[Method]) -> Option<Self> {
        let (&[method, level, shape], data) = input.split_first_chunk()?;
        let method = methods[usize::from(method) % methods.len()];
        let level = Level::new(level % Level::BEST.get() + 1)?;
        let mut data = (!data.is_empty()).then(|| data.to_vec())?;
        if may_be_long(input) {
            grow(&mut data, shape, longest_len(method));
        } else {
            data.truncate(usual_len(method));
        }
        Some(Self { method, level, data })
    }

    pub fn encode(&self, kernels: Kernels) -> Section {
        Section::encode(kernels, self.method, self.level, &self.data)
    }
}

/// Adds copies of what is there, and noise. Each half of `shape` is the logarithm of a length.
fn grow(data: &mut Vec<u8>, shape: u8, longest: usize) {
    let mut random = Rng::with_seed(crc32fast::hash(data).into());
    let (longest_copy, longest_noise) = (4_usize << (shape >> 4), 1_usize << (shape & 0xF));
    let len = random.usize(longest - longest / 8..=longest) >> random.u8(..4);
    while data.len() < len {
        let start = random.usize(..data.len());
        data.extend_from_within(start..data.len().min(start + random.usize(1..=longest_copy)));
        let noise = data.len();
        data.resize(noise + random.usize(..longest_noise), 0);
        random.fill(&mut data[noise..]);
    }
    data.truncate(len);
}
