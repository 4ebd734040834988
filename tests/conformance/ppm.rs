//! Chapter 10: `ppm`, with parameters that no level has.

use pleat_archive::DecodeError::{Code, Ending};
use pleat_format::Corruption::Overrun;
use pleat_format::Method;
use pleat_testing::{noise, text};

use crate::case::{Cases, parameter};
use crate::ppm_model::stream;
use crate::range::ending_high;

pub(crate) fn add(cases: &mut Cases) {
    const WORD: &[u8] = b"abracadabra";
    cases.method(Method::Ppm);
    let example = stream(6, 20, WORD);
    cases.exact_stream("example", example.clone(), WORD);

    // At the smaller sizes, this restarts the model many times.
    let mixed = fields![text(3000, 1), noise(1500, 1), [b'a'; 600], text(400, 2).repeat(12)];
    for (order, size_bits) in [(1, 10), (1, 24), (2, 11), (3, 10), (13, 12), (16, 10), (16, 24)] {
        let name = format!("order-{order}-size-{size_bits}");
        cases.good_stream(&name, stream(order, size_bits, &mixed), &mixed);
    }

    let code = &example[2..];
    for order in [0_u8, 17] {
        let cause = parameter("order", order.into());
        cases.bad_stream(&format!("order-{order}"), fields![order, 20_u8, code], WORD, cause);
    }
    for size in [9_u8, 25] {
        let cause = parameter("size_bits", size.into());
        cases.bad_stream(&format!("size-{size}"), fields![6_u8, size, code], WORD, cause);
    }
    let with_code = |code: &[u8]| fields![example[..2], code];
    cases.bad_stream("one-byte", fields![example[..1]], WORD, Overrun);
    cases.bad_stream("five-bytes", with_code(&code[..3]), WORD, Overrun);
    cases.bad_stream("offset-all-ones", with_code(&u32::MAX.to_be_bytes()), [0], Code);
    // An offset of 0 makes every flag 1: a miss, and then an escape.
    cases.bad_stream("escape-from-the-root", with_code(&[0; 4]), [0], Code);
    cases.bad_stream("last-offset-1", ending_high(example.clone()), WORD, Ending);
}
