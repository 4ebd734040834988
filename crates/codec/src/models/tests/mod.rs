mod samples;

use fastrand::Rng;
use pleat_format::section::{Filter, SectionHeader};
use pleat_format::{Method, Model};

use super::Trials;
use crate::samples::{assortment, noise, prose};
use crate::{Decoder, Encoder, Kernels, Level, Settings};

fn encoder(level: u8) -> Encoder {
    Encoder::new(Method::Lz, Level::new(level).unwrap())
}

/// Checks that `data` comes back, into a buffer that was in use.
fn round_trip(encoder: &mut Encoder, data: &[u8]) -> (SectionHeader, Vec<u8>) {
    let (mut stored, mut out) = (vec![0xFF], vec![0xAA; data.len()]);
    let header = encoder.encode(data, &mut stored);
    assert_eq!(stored.remove(0), 0xFF, "an encoder only appends");
    assert_eq!(Decoder::default().decode(&header, &stored, &mut out), Ok(()));
    assert!(out == data);
    (header, stored)
}

fn models(header: &SectionHeader) -> Vec<Model> {
    header.models.iter().collect()
}

/// The models that `encoder` uses, and its size in hundredths of that without them.
fn gain(encoder: impl Fn() -> Encoder, data: &[u8]) -> (Vec<Model>, usize) {
    let (plain, _) = round_trip(&mut encoder().with_settings(Settings { compatible: true }), data);
    assert_eq!(models(&plain), []);
    let (header, _) = round_trip(&mut encoder(), data);
    (models(&header), 100 * header.stored_len / plain.stored_len)
}

#[test]
fn each_kind_of_array_gains_at_any_alignment() {
    for (name, array, most) in samples::arrays(1 << 20) {
        for before in [0, 1, 3] {
            let (models, percent) = gain(|| encoder(4), &[&noise(before, 1)[..], &array].concat());
            assert!(models == [Model::Planes] && percent <= most, "{name}: {models:?} {percent}");
        }
    }
}

#[test]
fn each_kind_of_table_gains_between_other_data() {
    for (name, table) in samples::tables(8000) {
        let data = [prose(10_000, 1), table, noise(3000, 2)].concat();
        let (models, percent) = gain(|| encoder(6), &data);
        assert!(models == [Model::Table] && percent <= 70, "{name}: {models:?} {percent}");
        assert_eq!(gain(|| encoder(3), &data), (Vec::new(), 100), "{name}");
    }
}

#[test]
fn cm_gains_on_records_whose_single_bytes_promise_little() {
    // A tree's nodes: pointers that count up, between leaves with one of a few values.
    let (mut rng, mut pointer) = (Rng::with_seed(1), 0_u32);
    let link = |_| {
        pointer += rng.u32(..2);
        let link = if rng.bool() { pointer } else { 0xFF_FF00 + 37 * rng.u32(..3) };
        link.to_le_bytes().into_iter().take(3)
    };
    let data: Vec<u8> = (0..100_000).flat_map(link).collect();
    let (models, percent) = gain(|| Encoder::new(Method::Cm, Level::DEFAULT), &data);
    assert!(models == [Model::Planes] && percent <= 90, "{models:?} {percent}");
}

#[test]
fn the_strong_methods_gain_too() {
    let (_, table) = samples::tables(2500).swap_remove(0);
    for method in [Method::Ppm, Method::Cm] {
        let (models, percent) = gain(|| Encoder::new(method, Level::DEFAULT), &table);
        assert!(models == [Model::Table] && percent < 95, "{method}: {models:?} {percent}");
    }
}

#[test]
fn other_data_is_written_as_the_first_release_would() {
    for data in assortment(400_000) {
        assert_eq!(gain(|| encoder(6), &data), (Vec::new(), 100));
    }
}

#[test]
fn a_model_does_not_lose_long_repeats() {
    let (_, floats, _) = samples::arrays(400_000).swap_remove(0);
    let (_, table) = samples::tables(8000).swap_remove(0);
    for part in [floats, table] {
        for between in [Vec::new(), prose(300_001, 1)] {
            let (_, percent) = gain(|| encoder(6), &[&part[..], &between, &part].concat());
            assert!(percent <= 100, "{percent}");
        }
    }
}

#[test]
fn filters_keep_what_models_leave() {
    let call = |at: u32| [[0x48, 0x89, 0xC7, 0xE8], (4096 * 50 - 8 * at).to_le_bytes()].concat();
    let code: Vec<u8> = (0..20_000).flat_map(call).collect();
    let (_, table) = samples::tables(8000).swap_remove(0);
    let (header, _) = round_trip(&mut encoder(6), &[&code[..], &table, &code].concat());
    assert_eq!(models(&header), [Model::Table]);
    assert_eq!(Vec::from_iter(header.filters.iter().map(|span| span.filter)), [Filter::X86; 2]);
}

#[test]
fn a_region_may_need_several_spans() {
    let mut random = Rng::with_seed(1);
    let row = |at: usize| format!("{},{}{}\n", at, random.u8(..), ",".repeat(30)).into_bytes();
    let table: Vec<u8> = (0..80_000).flat_map(row).collect();
    let (models, percent) = gain(|| encoder(4), &table);
    assert!(models == [Model::Table] && percent < 40, "{percent}");
}

#[test]
fn odd_data_comes_back_whatever_the_kernels_and_the_encoders_past() {
    let eager = |kernels| {
        Encoder::with_kernels(kernels, Method::Lz, Level::DEFAULT).with_trials(Trials::Waived)
    };
    let (mut used, mut counts) = (eager(Kernels::detect()), [0; 2]);
    for seed in 0..400 {
        let random = &mut Rng::with_seed(seed);
        let data =
            if seed % 4 == 0 { samples::odd_records(random) } else { samples::odd_table(random) };
        let (header, stored) = round_trip(&mut used, &data);
        header.models.iter().for_each(|model| counts[model as usize] += 1);
        for kernels in Kernels::available().into_iter().filter(|_| seed % 5 == 0) {
            assert!(round_trip(&mut eager(kernels), &data) == (header.clone(), stored.clone()));
            let decoded =
                Decoder::with_kernels(kernels).decode(&header, &stored, &mut data.clone());
            assert_eq!(decoded, Ok(()));
        }
    }
    assert!(counts[0] >= 60 && counts[1] >= 200, "{counts:?}");
}

#[test]
fn damage_is_refused_or_harmless() {
    let (mut encoder, mut decoder) = (encoder(1).with_trials(Trials::Waived), Decoder::default());
    for seed in 0..60 {
        let random = &mut Rng::with_seed(seed);
        let data =
            if seed % 4 == 0 { samples::odd_records(random) } else { samples::odd_table(random) };
        let (header, stored) = round_trip(&mut encoder, &data);
        for _ in 0..300 {
            let (mut damaged, mut out) = (stored.clone(), vec![0; data.len()]);
            // The descriptions are near the front.
            let at = random.usize(..stored.len()) >> random.u8(..3);
            damaged[at] =
                if random.bool() { random.u8(..5) } else { damaged[at] ^ 1 << random.u8(..8) };
            assert!(decoder.decode(&header, &damaged, &mut out).is_err() || out == data);
        }
    }
}

#[test]
fn the_declared_memory_covers_the_buffers() {
    let arrays = samples::arrays(1 << 20).into_iter().map(|(_, array, _)| array);
    for data in arrays.chain(samples::tables(20_000).into_iter().map(|(_, table)| table)) {
        let (header, stored) = round_trip(&mut encoder(4), &data);
        let (mut models, mut lz) = (super::Decoder::default(), crate::lz::Decoder::default());
        let mut decode = |method, stored: &[u8], out: &mut [u8], _: &crate::Meter| match method {
            Method::Store => {
                out.copy_from_slice(stored);
                Ok(())
            }
            Method::Huffman => crate::huffman::decode(stored, out),
            _ => lz.decode(Kernels::detect(), stored, out),
        };
        let with = (Kernels::detect(), &crate::Meter::default());
        models.decode(with, &mut decode, (&header, &stored), &mut data.clone()).unwrap();
        let declared = Decoder::memory(&header, &stored).unwrap();
        // The largest dictionaries take 4 MiB.
        let most = 4 * data.len() + (4 << 20);
        assert!((models.capacity().max(1)..most).contains(&declared), "{declared}");
    }
}
