/// How hard an encoder works, from 1 to 9.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Level(u8);

impl Level {
    /// Level 1.
    pub const FASTEST: Self = Self(1);
    /// Level 3.
    pub const DEFAULT: Self = Self(3);
    /// Level 9.
    pub const BEST: Self = Self(9);

    /// The level of this number, if there is one.
    pub const fn new(number: u8) -> Option<Self> {
        if number >= Self::FASTEST.0 && number <= Self::BEST.0 { Some(Self(number)) } else { None }
    }

    /// Every level, fastest first.
    pub fn all() -> impl Iterator<Item = Self> {
        (Self::FASTEST.0..=Self::BEST.0).map(Self)
    }

    /// The level's number.
    pub const fn get(self) -> u8 {
        self.0
    }
}

impl Default for Level {
    fn default() -> Self {
        Self::DEFAULT
    }
}
