//! Values such as `2024-02-29 12:00`: groups of digits at fixed places, as one number in a mixed
//! radix. Each radix is the range that its group has in the column, so near times are near numbers,
//! and no calendar is needed.

use pleat_format::fields::put_number;

use super::digits::{Literal, POWERS, Pen, leading_digits, most_common};
use crate::DecodeError;
use crate::models::parts::{Parts, PartsReader};

const MAX_GROUPS: usize = 8;
const MAX_DIGITS: usize = 9;

#[derive(Debug, Clone)]
pub(super) struct Pattern {
    groups: Vec<Group>,
    after: Literal,
}

#[derive(Debug, Clone, Copy)]
struct Group {
    before: Literal,
    digits: u8,
    least: u64,
    /// What a step of this group adds to the number.
    weight: u64,
}

impl Pattern {
    /// The pattern that suits most of `sample`, with the ranges that it has in the whole `column`.
    /// `is_enough` judges how many of the sample fit it.
    pub(super) fn guess<'a>(
        sample: &[&[u8]],
        is_enough: impl Fn(usize) -> bool,
        column: impl Iterator<Item = &'a [u8]>,
    ) -> Option<Self> {
        let blank = |byte: &u8| if byte.is_ascii_digit() { b'0' } else { *byte };
        let outlines = sample.iter().map(|value| value.iter().map(blank).collect::<Vec<u8>>());
        let outline = most_common(outlines.filter(|outline| outline.contains(&b'0')))?;
        let (mut rest, mut groups) = (&outline[..], Vec::new());
        // Each turn scans a whole run of digits, so stop as soon as there are too many groups.
        while groups.len() <= MAX_GROUPS
            && let Some(start) = rest.iter().position(|&byte| byte == b'0')
        {
            let digits = leading_digits(&rest[start..]).1.min(MAX_DIGITS);
            let before = Literal::new(&rest[..start])?;
            groups.push(Group { before, digits: digits as u8, least: u64::MAX, weight: 1 });
            rest = &rest[start + digits..];
        }
        let mut pattern = Self { groups, after: Literal::new(rest)? };
        let fitting =
            || sample.iter().filter(|value| pattern.each_group(value, |_, _| ()).is_some());
        if pattern.groups.len() > MAX_GROUPS || !is_enough(fitting().count()) {
            return None;
        }

        let mut ranges = [(u64::MAX, 0); MAX_GROUPS];
        for value in column {
            let mut numbers = [0; MAX_GROUPS];
            if pattern.each_group(value, |index, number| numbers[index] = number).is_some() {
                for ((least, most), number) in ranges.iter_mut().zip(numbers) {
                    (*least, *most) = (number.min(*least), number.max(*most));
                }
            }
        }
        let mut weight = 1_u64;
        for (group, (least, most)) in pattern.groups.iter_mut().zip(ranges).rev() {
            (group.least, group.weight) = (least, weight);
            weight = weight.checked_mul(most.checked_sub(least)? + 1)?;
        }
        Some(pattern)
    }

    /// Gives each group's index and number to `take`, as far as `value` fits.
    #[inline(always)]
    fn each_group(&self, mut value: &[u8], mut take: impl FnMut(usize, u64)) -> Option<()> {
        for (index, group) in self.groups.iter().enumerate() {
            let digits;
            (digits, value) =
                group.before.strip_from(value)?.split_at_checked(group.digits.into())?;
            let (number, count) = leading_digits(digits);
            (count == digits.len()).then(|| take(index, number))?;
        }
        self.after.strip_from(value)?.is_empty().then_some(())
    }

    /// The number that [`Self::print`] turns into `value`, which is of the column that was guessed from.
    #[inline(always)]
    pub(super) fn parse(&self, value: &[u8]) -> Option<u64> {
        // A value may be out of range in its first groups, and only then turn out not to fit.
        let mut sum = 0_u64;
        self.each_group(value, |index, number| {
            let Group { least, weight, .. } = self.groups[index];
            sum = sum.wrapping_add(number.wrapping_sub(least).wrapping_mul(weight));
        })?;
        Some(sum)
    }

    /// Writes at most 8 × (16 + 9) + 16 bytes.
    #[inline(always)]
    pub(super) fn print(&self, mut number: u64, pen: &mut Pen<'_>) -> Result<(), DecodeError> {
        for group in &self.groups {
            let value = group.least.saturating_add(number / group.weight);
            if value >= POWERS[usize::from(group.digits)] {
                return Err(DecodeError::Code);
            }
            number %= group.weight;
            pen.literal(&group.before);
            pen.digits(value, group.digits);
        }
        pen.literal(&self.after);
        Ok(())
    }

    pub(super) fn write(&self, parts: &mut Parts) {
        parts.describe(self.groups.len());
        for &Group { before, digits, least, weight } in &self.groups {
            before.write(parts);
            for number in [digits.into(), least, weight] {
                put_number(&mut parts.description, number);
            }
        }
        self.after.write(parts);
    }

    pub(super) fn read(parts: &mut PartsReader<'_>) -> Result<Self, DecodeError> {
        let mut groups = Vec::new();
        for _ in 0..parts.parameter("a count of groups", 1..=MAX_GROUPS)? {
            let before = Literal::read(parts)?;
            let digits = parts.parameter("a group's digits", 1..=MAX_DIGITS)? as u8;
            let (least, weight) = (parts.description.number()?, parts.description.number()?);
            if weight == 0 {
                return Err(DecodeError::Parameter { name: "a group's weight", value: weight });
            }
            groups.push(Group { before, digits, least, weight });
        }
        Ok(Self { groups, after: Literal::read(parts)? })
    }
}
