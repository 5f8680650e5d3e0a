use std::collections::BTreeSet;

use blindlink_modem::ldpc::{BaseGraph, Code, Decoder, Encoder, SOFT_SCALE};
use blindlink_modem::simd;
use rand::SeedableRng;
use rand::rngs::StdRng;

use crate::{noise, random_bytes, unpack};

pub fn encode(code: &Code, message: &[u8], start_column: usize, bits: usize) -> Vec<u8> {
    let mut coded = vec![0; bits];
    Encoder::default().encode(code, message, start_column, &mut coded);
    coded
}

/// The codeword's soft bits after BPSK on AWGN.
fn hear(code: &Code, coded: &[u8], snr: f32, rng: &mut StdRng) -> Vec<i8> {
    let mut ratio = |bit| 4.0 * snr * (1.0 - 2.0 * f32::from(bit) + noise(rng).re / snr.sqrt());
    let received: Vec<i8> = coded.iter().map(|&bit| (ratio(bit) * SOFT_SCALE).round() as i8).collect();
    let mut soft = vec![0; code.codeword_bits()];
    code.combine(0, &received, &mut soft);
    soft
}

#[test]
fn the_encoder_reproduces_sionnas_vectors() {
    let vectors: Vec<serde_json::Value> = serde_json::from_str(include_str!("vectors.json")).unwrap();
    assert_eq!(vectors.len(), 10);
    for vector in vectors {
        let number = |key: &str| vector[key].as_u64().unwrap() as usize;
        let bytes = |key: &str| -> Vec<u8> {
            let hex = vector[key].as_str().unwrap();
            (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect()
        };
        let code = Code::new([BaseGraph::One, BaseGraph::Two][number("base_graph") - 1], number("k")).unwrap();
        assert_eq!(code.lifting(), number("lifting"));
        let expected = &unpack(&bytes("codeword_hex"))[..number("n")];
        assert_eq!(encode(&code, &bytes("message_hex"), 0, number("n")), expected, "{code:?}");
    }
}

#[test]
fn every_lifting_size_decodes_alike_at_every_simd_level() {
    let mut rng = StdRng::seed_from_u64(1);
    let mut decoders: Vec<_> = simd::available().into_iter().map(|(_, level)| Decoder::with_level(level)).collect();
    for graph in [BaseGraph::One, BaseGraph::Two] {
        let mut liftings = BTreeSet::new();
        for bits in 1..=graph.max_message_bits() {
            let (code, bytes) = (Code::new(graph, bits).unwrap(), bits.div_ceil(8));
            if !liftings.insert(code.lifting()) {
                continue;
            }
            let mut message = random_bytes(&mut rng, bytes);
            message[bytes - 1] &= 0xff << (8 * bytes - bits);
            let soft = hear(&code, &encode(&code, &message, 0, code.codeword_bits()), 0.8, &mut rng);
            let mut decoded = vec![0; bytes];
            let decode = |decoder: &mut Decoder| decoder.decode(&code, &soft, &mut decoded, |guess| guess == message);
            let iterations: Vec<_> = decoders.iter_mut().map(decode).collect();
            assert!(iterations.iter().all(|&each| each.is_some() && each == iterations[0]), "{code:?} {iterations:?}");
        }
        assert_eq!(liftings.len(), 51);
        assert_eq!(Code::new(graph, graph.max_message_bits() + 1), None);
    }
}

/// These are the manual's counts. A loss of 0.1 dB would treble the first.
#[test]
fn the_waterfall_is_where_the_manual_has_it() {
    let code = Code::new(BaseGraph::Two, 1040).unwrap();
    let (mut rng, mut decoder) = (StdRng::seed_from_u64(2), Decoder::default());
    for (ebn0_db, documented) in [(1.25, 45.0f32), (1.5, 2.0), (1.75, 1.0)] {
        let fails = |_: &usize| {
            let (message, mut decoded) = (random_bytes(&mut rng, 130), [0; 130]);
            let soft = hear(&code, &encode(&code, &message, 0, 2080), 0.5 * 10f32.powf(ebn0_db / 10.0), &mut rng);
            decoder.decode(&code, &soft, &mut decoded, |_| true);
            decoded[..] != message
        };
        let lost = (0..1500).filter(fails).count() as f32;
        println!("Eb/N0 {ebn0_db} dB: lost {lost} of 1500");
        assert!(lost <= documented + 2.0 * documented.sqrt());
    }
}

#[test]
fn redundancy_versions_read_one_circular_buffer_without_the_filler() {
    let code = Code::new(BaseGraph::Two, 500).unwrap();
    let message = random_bytes(&mut StdRng::seed_from_u64(4), 63);
    let (filler, lap) = (640 - 500, 50 * 64 - (640 - 500));
    let buffer = encode(&code, &message, 0, lap);
    for column in BaseGraph::Two.redundancy_versions() {
        let start = (column * 64usize).saturating_sub(filler);
        let expected: Vec<u8> = buffer.iter().cycle().skip(start).take(10_000).copied().collect();
        assert_eq!(encode(&code, &message, column, 10_000), expected);
        assert_eq!(code.column_after(column, lap + 64), column + 1);
    }
}

#[test]
fn silence_is_not_a_codeword() {
    let code = Code::new(BaseGraph::One, 800).unwrap();
    assert_eq!(Decoder::default().decode(&code, &vec![0; code.codeword_bits()], &mut [0; 100], |_| true), None);
}
