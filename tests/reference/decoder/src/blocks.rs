//! Chapter 3: blocks, sections and method numbers.

use crate::catalog::Catalog;
use crate::conventions::{Cap, Fields, Limit, Refusal, Result, checksum, require};
use crate::filters::{self, Filter};
use crate::models::{self, MODELLED};
use crate::{
    adaptive_huffman, adaptive_lz, arithmetic, byte_streams, cm, lz, lz78, lzss, lzw, ppm, range,
    rle,
};

const STORE: u64 = 0;

pub(crate) struct Block {
    pub(crate) catalog: Catalog,
    /// The own data of its records (13.3).
    pub(crate) data: Vec<u8>,
    /// 13.1
    pub(crate) weight: u64,
}

impl Block {
    pub(crate) fn read(body: &[u8], cap: &mut Cap) -> Result<Self> {
        let mut body = Fields::new(body);
        let section = Section::read(&mut body)?;
        Limit::CATALOG.check(section.decoded_length)?;
        let catalog = Catalog::read(&section.decode(cap)?, cap)?;
        let (mut data, mut weight) = (Vec::new(), 0);
        if catalog.own_length() > 0 {
            let section = Section::read(&mut body)?;
            let agree = section.decoded_length == catalog.own_length();
            require(agree, "3: the data section is not as long as the catalog says")?;
            (data, weight) = (section.decode(cap)?, section.stored.len() as u64);
        }
        body.finish()?;
        Ok(Self { catalog, data, weight })
    }
}

/// Decodes the section at the start of `bytes`, and also gives the number of bytes that it takes.
pub fn read_section(bytes: &[u8], cap: usize) -> Result<(Vec<u8>, usize)> {
    let mut fields = Fields::new(bytes);
    let decoded = Section::read(&mut fields)?.decode(&mut Cap(cap))?;
    Ok((decoded, fields.position()))
}

/// 3.1
pub struct Section<'a> {
    pub method: u64,
    /// Present with method 14.
    pub models: Option<models::Header>,
    pub decoded_length: u64,
    checksum: u32,
    pub spans: Vec<Span>,
    pub stored: &'a [u8],
}

/// 3.2
pub struct Span {
    pub range: std::ops::Range<usize>,
    pub filter: Filter,
}

impl<'a> Section<'a> {
    pub fn read(fields: &mut Fields<'a>) -> Result<Self> {
        let coding = fields.number()?;
        let method = coding / 2;
        let models = match method {
            MODELLED => Some(models::Header::read(fields)?),
            _ => decoder_of(method).map(|_| None)?,
        };
        let decoded_length = Limit::DATA.check(fields.number()?.saturating_add(1))?;
        let checksum = fields.u32()?;
        let spans = if coding % 2 == 1 { read_spans(fields, decoded_length)? } else { Vec::new() };
        let stored = if method == STORE { fields.take(decoded_length)? } else { fields.bytes()? };
        Ok(Self { method, models, decoded_length, checksum, spans, stored })
    }

    /// The decoded bytes, before they are compared with the checksum.
    pub fn decode_unchecked(&self, cap: &mut Cap) -> Result<Vec<u8>> {
        let n = cap.spend(self.decoded_length)?;
        let mut data = match self.models {
            Some(header) => header.decode(self.stored, n)?,
            None => decode_method(self.method, self.stored, n)?,
        };
        for span in &self.spans {
            filters::undo(span.filter, &mut data[span.range.clone()], span.range.start);
        }
        Ok(data)
    }

    pub(crate) fn decode(&self, cap: &mut Cap) -> Result<Vec<u8>> {
        let data = self.decode_unchecked(cap)?;
        require(checksum(&data) == self.checksum, "3.1: wrong section checksum")?;
        Ok(data)
    }
}

fn read_spans(fields: &mut Fields, decoded_length: u64) -> Result<Vec<Span>> {
    let mut spans = Vec::new();
    let mut end = 0u64;
    for _ in 0..Limit::SPANS.check(fields.number()?.saturating_add(1))? {
        let start = end.saturating_add(fields.number()?);
        end = start.saturating_add(fields.number()?);
        require(start < end && end <= decoded_length, "3.2: a span is empty or ends too late")?;
        let filter = match fields.byte()? {
            1 => Filter::X86,
            2 => Filter::Arm64,
            3 => Filter::Delta { stride: fields.byte()? },
            _ => return Err(Refusal::TooNew("3.2: filter")),
        };
        require(filter != Filter::Delta { stride: 0 }, "3.2: stride 0")?;
        spans.push(Span { range: start as usize..end as usize, filter });
    }
    Ok(spans)
}

/// Decodes by one method alone, with no filter and no checksum. `decoded_len` serves as the cap.
pub fn decode_method(method: u64, stored: &[u8], decoded_len: usize) -> Result<Vec<u8>> {
    Limit::DATA.check(decoded_len as u64)?;
    decoder_of(method)?(stored, decoded_len)
}

pub(crate) type Decode = fn(&[u8], usize) -> Result<Vec<u8>>;

/// 3.3, but for method 14, which needs more than its stored bytes.
pub(crate) fn decoder_of(method: u64) -> Result<Decode> {
    Ok(match method {
        STORE => store,
        1 => lz::decode,
        2 => rle::decode,
        3 | 4 => byte_streams::decode_huffman,
        5 => adaptive_huffman::decode,
        6 => arithmetic::decode,
        7 => range::decode,
        8 => lz78::decode,
        9 => lzw::decode,
        10 => lzss::decode,
        11 => ppm::decode,
        12 => cm::decode,
        13 => adaptive_lz::decode,
        _ => return Err(Refusal::TooNew("3.3: method")),
    })
}

fn store(stored: &[u8], n: usize) -> Result<Vec<u8>> {
    require(stored.len() == n, "3.1: the stored length is not the decoded length")?;
    Ok(stored.to_vec())
}
