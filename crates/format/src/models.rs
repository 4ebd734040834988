use std::fmt;

use crate::{Corruption, Error, Feature};

/// A way to split one kind of data into streams, which the method then codes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Model {
    /// Floats and other records of a fixed width, as byte planes.
    Planes = 0,
    /// Rows of text, such as CSV or JSON, as columns.
    Table = 1,
}

impl Model {
    /// Every model.
    pub const ALL: &[Self] = &[Self::Planes, Self::Table];

    /// The model's name in the specification and in listings.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Planes => "planes",
            Self::Table => "table",
        }
    }
}

impl fmt::Display for Model {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

/// The models that were used on some data. The default is none.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
pub struct Models(u8);

impl Models {
    /// Whether no model was used.
    pub const fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// The models, in the order of [`Model::ALL`].
    pub fn iter(self) -> impl Iterator<Item = Model> {
        Model::ALL.iter().copied().filter(move |&model| self.0 >> model as u8 & 1 == 1)
    }

    pub(crate) fn to_number(self) -> u64 {
        self.0.into()
    }

    pub(crate) fn from_number(number: u64) -> Result<Self, Error> {
        match number.checked_ilog2() {
            None => Err(Corruption::Models.into()),
            Some(last) if last as usize >= Model::ALL.len() => {
                Err(Error::TooNew(Feature::Model(last)))
            }
            Some(_) => Ok(Self(number as u8)),
        }
    }
}

impl FromIterator<Model> for Models {
    fn from_iter<I: IntoIterator<Item = Model>>(models: I) -> Self {
        Self(models.into_iter().fold(0, |bits, model| bits | 1 << model as u8))
    }
}
