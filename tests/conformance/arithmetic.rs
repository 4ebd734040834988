//! Section 9.4: `arithmetic`, with weights and pieces that the recipes choose.

use pleat_archive::DecodeError::{Code, Ending, Length};
use pleat_format::Corruption::OverlongNumber;
use pleat_format::Method;
use pleat_testing::noise;

use crate::case::Cases;
use crate::notation::{gamma, overlong_gamma, padded};

const HALF: u64 = 1 << 31;
const QUARTER: u64 = 1 << 30;
const HEAVIEST: u8 = 80;
const END_OF_CLASSES: u8 = 81;

fn message(weights: &[u64], symbols: &[u8]) -> String {
    let (mut low, mut high, total) = (0, 2 * HALF - 1, weights.iter().sum::<u64>());
    let (mut digits, mut undecided) = (String::new(), 0);
    let mut decide = |is_high: bool, undecided: usize| {
        let (digit, opposite) = if is_high { ("1", "0") } else { ("0", "1") };
        digits += &(digit.to_owned() + &opposite.repeat(undecided));
    };
    for symbol in symbols.iter().map(|&symbol| usize::from(symbol)) {
        let (width, start) = (high - low + 1, weights[..symbol].iter().sum::<u64>());
        high = low + width * (start + weights[symbol]) / total - 1;
        low += width * start / total;
        loop {
            let taken = if high < HALF || low >= HALF {
                decide(low >= HALF, std::mem::take(&mut undecided));
                low & HALF
            } else if low >= QUARTER && high < 3 * QUARTER {
                undecided += 1;
                QUARTER
            } else {
                break;
            };
            (low, high) = (2 * (low - taken), 2 * (high - taken) + 1);
        }
    }
    decide(low >= QUARTER, undecided + 1);
    digits
}

fn class_message(classes: &[u8]) -> String {
    let mut weights = [1; END_OF_CLASSES as usize + 1];
    weights[0] = 81;
    message(&weights, &fields![classes, END_OF_CLASSES])
}

fn piece(classes: &[u8], bytes: &[u8]) -> String {
    let weight = |class: &u8| class.checked_sub(1).map_or(0, |k| u64::from(4 + k % 4) << (k / 4));
    let weights: Vec<_> = classes.iter().map(weight).collect();
    class_message(classes) + &gamma(bytes.len()) + &message(&weights, bytes)
}

pub(crate) fn add(cases: &mut Cases) {
    cases.method(Method::Arithmetic);
    cases.exact_stream("one-class", padded(&piece(&[1], &[0; 5])), [0; 5]);
    let padding = padded(&(piece(&[1], &[0; 5]) + "1"));
    cases.bad_stream("padding", padding, [0; 5], pleat_format::Corruption::Padding);
    let bytes = noise(500, 1);
    cases.good_stream("heaviest-classes", padded(&piece(&[HEAVIEST; 256], &bytes)), &bytes);
    let every_class: Vec<_> = (1..=HEAVIEST).cycle().take(256).collect();
    cases.good_stream("every-class", padded(&piece(&every_class, &bytes)), &bytes);
    let mut skewed = [HEAVIEST; 256];
    skewed[100] = 1;
    cases.good_stream("only-the-lightest", padded(&piece(&skewed, &[100; 50])), [100; 50]);
    let middle = piece(&[1, 5, 1], &[1; 200]);
    cases.good_stream("long-undecided", padded(&middle), [1; 200]);
    let pieces = [piece(&[0, 0, 9], &[2]), piece(&[3, 0, 1, 7], &[3, 0, 2]), piece(&[1], &[0])];
    cases.good_stream("tiny-pieces", padded(&pieces.concat()), [2, 3, 0, 2, 0]);

    // With one class nothing narrows the interval, and the second message is only its ending.
    let single =
        |classes: &[u8], ending: &str| bit_string![class_message(classes), gamma(1), ending];
    cases.bad_stream("no-class", single(&[], "01"), [0], Code);
    cases.bad_stream("last-class-0", single(&[1, 0], "01"), [0], Code);
    cases.bad_stream("257-classes", padded(&piece(&[1; 257], &[0])), [0], Code);
    cases.bad_stream("ending-too-low", single(&[1], "00"), [0], Ending);
    cases.bad_stream("ending-too-high", single(&[1], "10"), [0], Ending);
    cases.bad_stream("piece-too-long", padded(&piece(&[1], &[0; 2])), [0], Length);
    let overlong = bit_string![class_message(&[1]), overlong_gamma()];
    cases.bad_stream("overlong-gamma", overlong, [0], OverlongNumber);
}
