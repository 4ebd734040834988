//! Values such as `-12`, `007` and `"1.50"`: a signed number of the smallest unit, and one spelling.

use super::digits::{Literal, MOST_DIGITS, POWERS, Pen, leading_digits, most_common};
use crate::DecodeError;
use crate::models::parts::{Parts, PartsReader};

/// A number with this many digits fits in 63 bits.
const MOST_PLACES: usize = 18;

#[derive(Debug, Clone)]
pub(super) struct Decimal {
    before: Literal,
    after: Literal,
    /// The fewest digits before the point.
    whole_digits: u8,
    /// The digits behind the point. Zeros at their end are dropped, down to the fewest.
    places: u8,
    fewest_places: u8,
    point: u8,
}

/// A value, taken apart without knowing its spelling.
struct Pieces<'a> {
    before: &'a [u8],
    whole: &'a [u8],
    point: Option<u8>,
    fraction: &'a [u8],
    after: &'a [u8],
}

impl<'a> Pieces<'a> {
    fn of(value: &'a [u8]) -> Option<Self> {
        let (before, rest) = value.split_at(value.iter().position(u8::is_ascii_digit)?);
        let (whole, rest) = rest.split_at(leading_digits(rest).1);
        let (point, (fraction, after)) = match rest {
            [point @ (b'.' | b','), rest @ ..] if leading_digits(rest).1 > 0 => {
                (Some(*point), rest.split_at(leading_digits(rest).1))
            }
            _ => (None, (&[][..], rest)),
        };
        let before = before.strip_suffix(b"-").unwrap_or(before);
        (!after.iter().any(u8::is_ascii_digit)).then_some(Self {
            before,
            whole,
            point,
            fraction,
            after,
        })
    }
}

impl Decimal {
    /// The spelling that suits most of `sample`.
    pub(super) fn guess(sample: &[&[u8]]) -> Option<Self> {
        let all: Vec<_> = sample.iter().filter_map(|value| Pieces::of(value)).collect();
        let (before, after) = most_common(all.iter().map(|it| (it.before, it.after)))?;
        // A few long values must not cost all others their digits.
        let longest = |len: fn(&Pieces<'_>) -> usize| {
            let mut lens: Vec<usize> = all.iter().map(len).collect();
            lens.sort_unstable();
            lens[lens.len() - 1 - lens.len() / 32]
        };
        let room = MOST_PLACES
            .saturating_sub(longest(|it| it.whole.len() - usize::from(it.whole == b"0")));
        let places = longest(|it| it.fraction.len()).min(room);
        // A zero that could go shows how many digits there must be, unless it is a rare oddity.
        let padded_to = |lens: Vec<usize>| {
            (lens.len() > all.len() / 64).then(|| most_common(lens.into_iter())).flatten()
        };
        let wholes =
            all.iter().map(|it| it.whole).filter(|whole| whole.len() > 1 && whole[0] == b'0');
        let fractions = all.iter().map(|it| it.fraction).filter(|it| it.ends_with(b"0"));
        let fewest_places = padded_to(fractions.map(<[u8]>::len).collect());
        let whole_digits = padded_to(wholes.map(<[u8]>::len).collect());
        Some(Self {
            before: Literal::new(before)?,
            after: Literal::new(after)?,
            whole_digits: whole_digits.unwrap_or(1).min(MOST_DIGITS) as u8,
            places: places as u8,
            fewest_places: fewest_places.unwrap_or(0).min(places) as u8,
            point: most_common(all.iter().filter_map(|it| it.point)).unwrap_or(b'.'),
        })
    }

    /// The number that [`Self::print`] turns into exactly `value`, if there is one.
    #[inline(always)]
    pub(super) fn parse(&self, value: &[u8]) -> Option<u64> {
        let rest = self.before.strip_from(value)?;
        let is_negative = rest.first() == Some(&b'-');
        let rest = &rest[usize::from(is_negative)..];
        let (whole, digits) = leading_digits(rest);
        let fewest = usize::from(self.whole_digits);
        if digits < fewest || digits > MOST_PLACES || (digits > fewest && rest[0] == b'0') {
            return None;
        }
        let (fraction, places) = match &rest[digits..] {
            [point, rest @ ..] if *point == self.point => leading_digits(rest),
            _ => (0, 0),
        };
        let rest = &rest[digits + places + usize::from(places > 0)..];
        let (fewest, most) = (usize::from(self.fewest_places), usize::from(self.places));
        if places < fewest || places > most || (places > fewest && fraction % 10 == 0) {
            return None;
        }
        let magnitude =
            whole.checked_mul(POWERS[most])?.checked_add(fraction * POWERS[most - places])?;
        let magnitude = i64::try_from(magnitude).ok().filter(|&it| it > 0 || !is_negative)?;
        let number = if is_negative { -magnitude } else { magnitude };
        self.after.strip_from(rest)?.is_empty().then_some(number as u64)
    }

    #[inline(always)]
    pub(super) fn print(&self, number: u64, pen: &mut Pen<'_>) {
        let magnitude = (number as i64).unsigned_abs();
        pen.literal(&self.before);
        pen.put([b'-'], (number >> 63) as u8);
        if self.places == 0 {
            pen.digits(magnitude, self.whole_digits);
        } else {
            let unit = POWERS[usize::from(self.places)];
            pen.digits(magnitude / unit, self.whole_digits);
            pen.fraction(self.point, magnitude % unit, self.fewest_places..=self.places);
        }
        pen.literal(&self.after);
    }

    pub(super) fn write(&self, parts: &mut Parts) {
        self.before.write(parts);
        self.after.write(parts);
        parts.description.extend([self.whole_digits, self.places, self.fewest_places, self.point]);
    }

    pub(super) fn read(parts: &mut PartsReader<'_>) -> Result<Self, DecodeError> {
        let (before, after) = (Literal::read(parts)?, Literal::read(parts)?);
        let whole_digits = parts.parameter("a count of digits", 1..=MOST_DIGITS)? as u8;
        let places = parts.parameter("a count of places", 0..=MOST_PLACES)?;
        let fewest_places = parts.parameter("the fewest places", 0..=places)? as u8;
        let point = parts.description.byte()?;
        Ok(Self { before, after, whole_digits, places: places as u8, fewest_places, point })
    }
}
