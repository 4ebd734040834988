//! Chapter 14: what sealed blocks and sealed frames hold. Their order (14.7) is `archive`'s matter.

mod key_frame; // 14.2

mod messages; // 14.3

pub use self::key_frame::Key;
use crate::blocks::Block;
use crate::conventions::{Cap, Fields, Result, require};
use crate::frames::{BLOCK, Frame, check_is_known};

// The kinds of frames.
pub const KEY: u8 = 4;
pub const SEALED_BLOCK: u8 = 5;
pub const SEALED_FRAME: u8 = 6;
pub const SPARE_KEY: u8 = 0x91;

// The parts of a block (14.3).
const DATA: u8 = 0;
const FRONT: u8 = 1;

/// 14.1
#[derive(Clone, Copy, Debug)]
pub(crate) struct Run {
    pub(crate) identity: [u8; 16],
    pub(crate) key: [u8; 32],
}

impl Run {
    /// 14.4
    pub(crate) fn open_block(&self, frame: &Frame, cap: &mut Cap) -> Result<Block> {
        let mut body = self.behind_identity(frame)?;
        let number = body.number()?;
        let front = self.open(FRONT, number, frame.position, body.bytes()?)?;
        let has_data = !body.is_empty();
        let data = if has_data { self.open(DATA, number, 0, body.rest())? } else { Vec::new() };
        let block = Block::read(&[&front[..], &data].concat(), cap)?;
        require(has_data != block.data.is_empty(), "14.4: data, but no data section")?;
        require(block.weight == data.len() as u64, "14.4: the block is cut in the wrong place")?;
        Ok(block)
    }

    /// 14.5
    pub(crate) fn open_frame(&self, frame: &Frame) -> Result<Frame> {
        let (mut body, position) = (self.behind_identity(frame)?, frame.position);
        let kind = body.byte()?;
        require(!matches!(kind, 0 | BLOCK | KEY..=SEALED_FRAME), "14.5: the inner kind")?;
        let body = self.open(kind, 0, position, body.rest())?;
        check_is_known(kind)?;
        Ok(Frame { kind, position, body })
    }

    fn behind_identity<'a>(&self, frame: &'a Frame) -> Result<Fields<'a>> {
        let mut body = Fields::new(&frame.body);
        require(body.array()? == self.identity, "14.4, 14.5: the identity is another run's")?;
        Ok(body)
    }
}
