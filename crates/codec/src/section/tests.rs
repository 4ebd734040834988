use super::*;
use crate::samples;

const LEN: usize = 600_000;

/// Whether the coder itself took the meter past the middle, but not yet to the end.
fn moved_on_the_way(meter: &Meter) -> bool {
    (LEN / 2..LEN).contains(&meter.done())
}

#[test]
fn every_method_is_used_and_leaves_its_meters_at_the_end() {
    let data = [samples::prose(30_000, 1), vec![0; 30_000]].concat();
    for &method in Method::ALL {
        let (mut stored, meters) = (Vec::new(), [Meter::default(), Meter::default()]);
        let mut encoder = Encoder::new(method, Level::DEFAULT);
        let header = encoder.encode_metered(&data, &mut stored, &meters[0].clone());
        assert_eq!(header.method, method);
        let mut decoded = vec![0; data.len()];
        Decoder::default().decode_metered(&header, &stored, &mut decoded, &meters[1]).unwrap();
        assert!(decoded == data, "{method}");
        assert_eq!(meters.map(|meter| meter.done()), [data.len(); 2], "{method}");
    }
}

#[test]
fn a_meter_reaches_the_end_when_data_is_stored_or_refused() {
    let (mut stored, meters) = (Vec::new(), [Meter::default(), Meter::default()]);
    let mut encoder = Encoder::new(Method::Ppm, Level::DEFAULT);
    let header = encoder.encode_metered(&samples::noise(LEN, 1), &mut stored, &meters[0]);
    assert_eq!(header.method, Method::Store);
    let outcome = Decoder::default().decode_metered(&header, &[], &mut vec![0; LEN], &meters[1]);
    assert_eq!(outcome, Err(DecodeError::Length));
    assert_eq!(meters.map(|meter| meter.done()), [LEN; 2]);
}

#[test]
fn the_slow_coders_move_the_meter_on_the_way() {
    use Method::{AdaptiveHuffman, Arithmetic, Cm, Lz, Lzss, Ppm, Range};
    let (data, kernels, level) = (samples::prose(LEN, 1), Kernels::detect(), Level::BEST);
    for method in [AdaptiveHuffman, Arithmetic, Range, Lzss, Lz, Ppm, Cm] {
        let (coder, mut coded) = (Coder::of(method), Vec::new());
        let (lz, meter) = (&mut lz::Encoder::new(kernels, level), &Meter::default());
        (coder.encode)(
            &mut Encoding { adapting: lz::Adapting::Never, method, kernels, level, lz, meter },
            &data,
            &mut coded,
        );
        assert!(moved_on_the_way(meter), "encoding {method}: {meter:?}");

        let (lz, meter) = (&mut lz::Decoder::default(), &Meter::default());
        (coder.decode)(Decoding { kernels, lz, meter }, &coded, &mut vec![0; LEN]).unwrap();
        let decodes_slowly = !matches!(method, Lzss | Lz);
        assert_eq!(moved_on_the_way(meter), decodes_slowly, "decoding {method}: {meter:?}");
    }
}
