//! Far past the waterfall, where eight bits must still do what floating point does.

use blindlink_modem::ldpc::{BaseGraph, Code, Decoder, SOFT_SCALE};
use blindlink_modem::simd;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::blocks::encode;
use crate::reference::Reference;
use crate::{noise, random_bytes, unpack};

/// Noise makes these patterns about once in ten thousand blocks. Every other bit is heard well.
#[test]
fn one_bit_that_is_heard_very_badly_is_mended_as_in_floating_point() {
    let mut rng = StdRng::seed_from_u64(1);
    for (graph, bits, core_columns) in [(BaseGraph::One, 1584, 26), (BaseGraph::Two, 720, 14)] {
        let (code, message) = (Code::new(graph, bits).unwrap(), random_bytes(&mut rng, bits / 8));
        let (reference, lifting) = (Reference::new(graph, &code), code.lifting());
        let sent = encode(&code, &message, 0, code.codeword_bits() - 2 * lifting);
        for column in 0..core_columns {
            let bit = column * lifting + rng.random_range(0..lifting);
            // Each check past the core has a parity bit of its own, through which it is misled.
            let checks = reference.0[4 * lifting..].iter().filter(|check| check.contains(&bit));
            let witnesses: Vec<usize> = checks.map(|check| check[check.len() - 1]).collect();
            let all_doubt = witnesses.iter().map(|&witness| (witness, -(90 / witnesses.len() as i8).min(63)));
            let last_deny = witnesses.iter().rev().take(witnesses.len() / 3).map(|&witness| (witness, -40));
            for pattern in [all_doubt.collect::<Vec<_>>(), last_deny.collect()] {
                let mut soft = vec![45; code.codeword_bits()];
                pattern.into_iter().chain([(bit, -63)]).for_each(|(at, ratio)| soft[at] = ratio);
                soft[..2 * lifting].fill(0);
                soft[2 * lifting..].iter_mut().zip(&sent).for_each(|(soft, &bit)| *soft *= 1 - 2 * bit as i8);
                assert!(reference.decodes(&soft, &unpack(&message)));
                let decode = |(_, level)| {
                    Decoder::with_level(level).decode(&code, &soft, &mut vec![0; bits / 8], |guess| guess == message)
                };
                let iterations: Vec<_> = simd::available().into_iter().map(decode).collect();
                assert!(iterations.iter().all(|&each| each.is_some() && each == iterations[0]), "{graph:?} {column}");
            }
        }
    }
}

#[test]
fn no_rate_or_size_has_a_floor() {
    let (mut rng, mut decoder) = (StdRng::seed_from_u64(2), Decoder::default());
    for (graph, bits, coded_bits, ebn0_db, blocks) in [
        (BaseGraph::Two, 2936, 14592, 2.0, 12_000),
        (BaseGraph::Two, 848, 1664, 4.0, 30_000),
        (BaseGraph::One, 8448, 25344, 2.0, 2000),
        (BaseGraph::One, 8448, 12672, 3.5, 6000),
        (BaseGraph::One, 8448, 9216, 5.5, 6000),
        (BaseGraph::One, 8448, 9216, 12.0, 500),
    ] {
        let (code, message) = (Code::new(graph, bits).unwrap(), random_bytes(&mut rng, bits / 8));
        let sent = encode(&code, &message, 0, coded_bits);
        let mean = 4.0 * 10f32.powf(ebn0_db / 10.0) * bits as f32 / coded_bits as f32;
        // Drawing noise afresh would take longer than decoding, so blocks take pieces from random places in here.
        let ratios = (0..1 << 18).map(|_| SOFT_SCALE * (mean + 2.0 * mean.sqrt() * noise(&mut rng).re));
        let ratios: Vec<i8> = ratios.map(|ratio| ratio.round().clamp(-63.0, 63.0) as i8).collect();
        let (mut received, mut soft, mut decoded) =
            (vec![0; coded_bits], vec![0; code.codeword_bits()], message.clone());
        for block in 0..blocks {
            for (received, sent) in received.chunks_mut(128).zip(sent.chunks(128)) {
                let ratios = &ratios[rng.random_range(0..ratios.len() - 128)..];
                received
                    .iter_mut()
                    .zip(sent)
                    .zip(ratios)
                    .for_each(|((to, &bit), ratio)| *to = ratio * (1 - 2 * bit as i8));
            }
            soft.fill(0);
            code.combine(0, &received, &mut soft);
            decoder.decode(&code, &soft, &mut decoded, |guess| guess == message);
            assert!(decoded == message, "block {block} of {bits} bits in {coded_bits}");
        }
    }
}
