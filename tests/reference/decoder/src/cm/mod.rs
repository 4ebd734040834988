//! Chapter 11: `cm`. This file has the stream (11.1) and the decoding of a byte (11.9).

pub mod arithmetic_decoder; // 11.2

mod functions; // 11.3

mod matchers; // 11.4

mod gate; // 11.5

mod contexts; // 11.6

mod histories; // 11.7

mod mixers; // 11.8

use self::arithmetic_decoder::ArithmeticDecoder;
use self::contexts::{CONTEXTS, Content, Contexts, Prediction};
use self::functions::stretch;
use self::gate::Gate;
use self::histories::Table;
use self::matchers::Matcher;
use self::mixers::Mixer;
use super::conventions::{Fields, Result, require};

/// A forecast above this gives the byte a flag.
const NEARLY_CERTAIN: i64 = 64_536;
const LEVEL_AFTER_FLAG: usize = 15;

pub(super) fn decode(stored: &[u8], n: usize) -> Result<Vec<u8>> {
    let model = decode_without_ending(stored, n)?;
    model.plain.finish()?;
    model.decoder.finish()?;
    Ok(model.data)
}

/// 11.1, but for the checks of how `plain` and `code` end.
pub fn decode_without_ending(stored: &[u8], n: usize) -> Result<Model<'_>> {
    let mut fields = Fields::new(stored);
    let scale = u32::from(fields.byte()?);
    let highest_scale = n.next_power_of_two().ilog2().clamp(10, 24);
    require((10..=highest_scale).contains(&scale), "11.1: the scale is out of range")?;
    let segments = read_segments(Fields::new(fields.bytes()?), n)?;
    let plain = Fields::new(fields.bytes()?);
    let mut model = Model::new(scale - 1, plain, ArithmeticDecoder::new(fields.rest())?);
    for (content, len) in segments {
        for _ in 0..len {
            model.decode_byte(content)?;
        }
    }
    Ok(model)
}

/// Each segment's content, which is `None` for noise, and its length.
fn read_segments(mut list: Fields, n: usize) -> Result<Vec<(Option<Content>, u64)>> {
    let mut segments = Vec::new();
    let mut total = 0u64;
    while !list.is_empty() {
        let (content, len) = (list.number()?, list.number()?);
        require(content <= 65_537 && len > 0, "11.1: a segment's content or len is out of range")?;
        let content = match content {
            0 => None,
            1 => Some(Content::Text),
            2 => Some(Content::Binary),
            _ => Some(Content::Records { stride: content as usize - 2 }),
        };
        segments.push((content, len));
        total = total.saturating_add(len);
    }
    require(total == n as u64, "11.1: the segments do not add up")?;
    Ok(segments)
}

pub struct Model<'a> {
    data: Vec<u8>,
    pub plain: Fields<'a>,
    pub decoder: ArithmeticDecoder<'a>,
    long: Matcher,
    short: Matcher,
    gate: Gate,
    contexts: Contexts,
    table: Table,
    /// By kind. Each is made when it is first needed.
    mixers: [Option<Mixer>; 3],
}

impl<'a> Model<'a> {
    fn new(b: u32, plain: Fields<'a>, decoder: ArithmeticDecoder<'a>) -> Self {
        Self {
            data: Vec::new(),
            plain,
            decoder,
            long: Matcher::new(4, b),
            short: Matcher::new(16, b),
            gate: Gate::new(),
            contexts: Contexts::new(),
            table: Table::new(b),
            mixers: Default::default(),
        }
    }

    /// 11.9
    fn decode_byte(&mut self, content: Option<Content>) -> Result<()> {
        let is_noise = content.is_none();
        let byte = match self.long.expected(&self.data) {
            None => self.plain_or_mixed(content, 0)?,
            Some(e) => {
                let agrees = self.short.expected(&self.data) == Some(e);
                let strength = self.long.strength();
                let place = self.gate.place(self.contexts.recent, e, strength, is_noise, agrees);
                let byte = self.decode_forecast(content, e, self.gate.forecast(place))?;
                self.gate.learn(place, byte == e);
                byte
            }
        };
        self.data.push(byte);
        self.long.take_in(&self.data, is_noise);
        self.short.take_in(&self.data, is_noise);
        if !is_noise {
            self.contexts.take_in(byte, self.data.len() - 1);
        }
        Ok(())
    }

    fn decode_forecast(&mut self, content: Option<Content>, expected: u8, f: i64) -> Result<u8> {
        if content.is_some() && f <= NEARLY_CERTAIN {
            return self.plain_or_mixed(content, (stretch(f) / 192 + 6).clamp(1, 14) as usize);
        }
        if self.decoder.decode(f)? {
            return Ok(expected);
        }
        let byte = self.plain_or_mixed(content, LEVEL_AFTER_FLAG)?;
        require(byte != expected, "11.9: the expected byte follows a flag of 0")?;
        Ok(byte)
    }

    fn plain_or_mixed(&mut self, content: Option<Content>, level: usize) -> Result<u8> {
        match content {
            None => self.plain.byte(),
            Some(content) => self.mix_byte(content, level),
        }
    }

    fn mix_byte(&mut self, content: Content, level: usize) -> Result<u8> {
        let Prediction { keys, selectors, guess } =
            self.contexts.predict(content, &self.data, self.long.expected(&self.data));
        let mixer = self.mixers[content.kind()].get_or_insert_with(Mixer::new);
        let (mut partial, mut u, mut slots) = (1, 1, [0; CONTEXTS]);
        for shift in (0..8).rev() {
            let k = (7 - shift) % 4;
            if k == 0 {
                slots = keys.map(|key| self.table.slot(key, if shift == 7 { 0 } else { partial }));
                u = 1;
            }
            let [long_vote, short_vote] = [&self.long, &self.short].map(|matcher| {
                match matcher.expected(&self.data).map(usize::from) {
                    Some(e) if (256 + e) >> (shift + 1) == partial => 2 + ((e >> shift) & 1),
                    _ => 0,
                }
            });
            let mut c = [0; mixers::CELLS];
            for j in 0..CONTEXTS {
                c[j] = self.table.node(slots[j], u);
            }
            c[9] = 4 * self.long.strength() + long_vote;
            c[10] = 4 * self.short.strength() + short_vote;
            c[11] = guess.wrapping_sub((2 * partial + 1) << shift) % 256;
            let seen: usize = (0..6).map(|j| usize::from(c[j] != 0) << (7 - j)).sum();
            let [r3, r4, r5] = selectors;
            let r = [16 * level + 4 * long_vote + short_vote, partial, k + seen, r3, r4, r5];
            let bit = usize::from(mixer.mix(&mut self.decoder, k, c, r, partial)?);
            for j in 0..CONTEXTS {
                self.table.set_node(slots[j], u, histories::after(c[j], bit));
            }
            u = 2 * u + bit;
            partial = 2 * partial + bit;
        }
        mixer.age += 1;
        Ok((partial - 256) as u8)
    }
}
