//! Axes with ticks at round numbers.

use std::ops::Range;

/// Round numbers are these, times a power of ten.
const ROUND: [f64; 3] = [1.0, 2.0, 5.0];
const MOST_TICKS: usize = 8;

pub(super) struct Axis {
    pub(super) ticks: Vec<f64>,
    scale: fn(f64) -> f64,
    /// The ends, after scaling.
    ends: Range<f64>,
}

fn extremes(values: &[f64]) -> (f64, f64) {
    values.iter().fold((f64::MAX, f64::MIN), |(low, high), &it| (low.min(it), high.max(it)))
}

/// The round numbers, from the power of ten at or below `low` upwards.
fn round_numbers(low: f64) -> impl Iterator<Item = f64> {
    (low.log10().floor() as i32..f64::MAX_10_EXP)
        .flat_map(|it| ROUND.map(|by| by * 10_f64.powi(it)))
}

impl Axis {
    /// An axis for positive `values`, with room for labels at both ends.
    pub(super) fn linear(values: &[f64]) -> Self {
        let (low, high) = extremes(values);
        let margin = (high - low).max(high / 10.0) / 14.0;
        let (low, high) = ((low - margin).max(0.0), high + margin);
        let least_step = (high - low) / MOST_TICKS as f64;
        let step = round_numbers(least_step).find(|&step| step >= least_step).unwrap_or(high);
        let (first, last) = ((low / step).ceil(), (high / step).floor());
        let ticks = (first as u32..=last as u32).map(|it| f64::from(it) * step).collect();
        Self { ticks, scale: |value| value, ends: low..high }
    }

    /// As [`Self::linear`], with equal room for equal ratios.
    pub(super) fn logarithmic(values: &[f64]) -> Self {
        let (low, high) = extremes(values);
        let margin = (high / low).powf(0.1).max(1.6);
        let (low, high) = (low / margin, high * margin);
        let within = |every| -> Vec<f64> {
            let ticks = round_numbers(low).step_by(every).take_while(|&it| it <= high);
            ticks.filter(|&it| it >= low).collect()
        };
        let ticks = if within(1).len() <= MOST_TICKS { within(1) } else { within(ROUND.len()) };
        Self { ticks, scale: f64::log10, ends: low.log10()..high.log10() }
    }

    /// How far along the axis `value` lies, from 0 to 1.
    pub(super) fn share(&self, value: f64) -> f64 {
        ((self.scale)(value) - self.ends.start) / (self.ends.end - self.ends.start)
    }
}

/// A tick's value, without the noise of binary fractions.
pub(super) fn show_tick(value: f64) -> String {
    format!("{value:.6}").trim_end_matches('0').trim_end_matches('.').into()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ticks(axis: &Axis) -> String {
        axis.ticks.iter().map(|&tick| show_tick(tick)).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn a_linear_axis_has_a_margin_and_round_ticks() {
        let axis = Axis::linear(&[27.0, 13.0, 20.0]);
        assert_eq!(ticks(&axis), "12 14 16 18 20 22 24 26 28");
        assert_eq!(axis.share(16.0), 0.25);
        assert_eq!(ticks(&Axis::linear(&[30.0])), "29.8 29.9 30 30.1 30.2");
    }

    #[test]
    fn a_logarithmic_axis_thins_its_ticks_when_it_is_long() {
        assert_eq!(ticks(&Axis::logarithmic(&[100.0, 900.0])), "100 200 500 1000");
        let axis = Axis::logarithmic(&[0.1, 1000.0]);
        assert_eq!(ticks(&axis), "0.1 1 10 100 1000");
        assert!((axis.share(10.0) - 0.5).abs() < 1e-9);
    }
}
