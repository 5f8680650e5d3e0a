use blindlink_modem::ldpc::{BaseGraph, Decoder, Encoder, SoftBuffer, Transmission, TransportCode};
use blindlink_modem::{Modulation, Pool};
use num_complex::Complex32;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::reference::Reference;
use crate::{noise, random_bytes, unpack};

/// The remainder of long division by a generator, given by its powers as in clause 5.1.
fn remainder(bytes: &[u8], powers: &[usize]) -> u32 {
    let generator: u32 = powers.iter().map(|power| 1 << power).sum();
    let step = |rest: u32, bit: u8| (rest << 1 | u32::from(bit)) ^ ((rest >> (powers[0] - 1)) * generator);
    unpack(bytes).into_iter().fold(0, step)
}

fn send(buffer: &mut SoftBuffer, payload: &[u8], how: Transmission, symbols: usize, snr: f32, rng: &mut StdRng) {
    let (mut messages, mut sent) = (Vec::new(), vec![Complex32::ZERO; symbols]);
    buffer.code().segment(payload, &mut messages);
    buffer.code().modulate(&messages, how, &mut Encoder::default(), &mut Vec::new(), &mut sent);
    let matched: Vec<_> = sent.iter().map(|symbol| symbol * snr + noise(rng) * snr.sqrt()).collect();
    buffer.combine(how, &matched, &vec![snr; symbols]);
}

#[test]
fn segments_and_crcs_follow_the_standard() {
    let mut messages = Vec::new();
    let payload = random_bytes(&mut StdRng::seed_from_u64(1), 1057);
    let code = TransportCode::new(BaseGraph::One, payload.len()).unwrap();
    code.segment(&payload, &mut messages);
    // B = 8480 bits, so C = 2, K' = 4264 and Z = 208.
    assert_eq!((code.blocks(), messages.len() * 8 / 2, code.code().lifting()), (2, 4264, 208));
    assert!(messages.chunks(533).all(|block| remainder(block, &[24, 23, 6, 5, 1, 0]) == 0));
    let joined = [&messages[..530], &messages[533..1063]].concat();
    assert_eq!(joined[..1057], payload);
    assert_eq!(remainder(&joined, &[24, 23, 18, 17, 14, 11, 10, 7, 6, 5, 4, 3, 1, 0]), 0);

    TransportCode::new(BaseGraph::Two, 478).unwrap().segment(&payload[..478], &mut messages);
    assert_eq!((messages.len(), remainder(&messages, &[16, 12, 5, 0])), (480, 0));
}

#[test]
fn any_payload_comes_back_in_any_modulation() {
    let (mut rng, mut decoder) = (StdRng::seed_from_u64(2), Decoder::default());
    let edges = [1, 2, 478, 479, 1053, 1054, 2103, 2104];
    for case in 0..200 {
        let bytes = edges.get(case / 2).copied().unwrap_or_else(|| rng.random_range(1..5000));
        let payload = random_bytes(&mut rng, bytes);
        let mut buffer =
            SoftBuffer::new(TransportCode::new([BaseGraph::One, BaseGraph::Two][case % 2], bytes).unwrap());
        let how = Transmission { modulation: Modulation::ALL[case % 5], start_column: 0 };
        send(&mut buffer, &payload, how, (12 * bytes + 100) / how.modulation.bits(), 200.0, &mut rng);
        assert_eq!(buffer.decode(&mut decoder), Some(&payload[..]), "{bytes} bytes, {how:?}");
    }
}

#[test]
fn a_second_redundancy_version_rescues_the_first() {
    let (mut rng, mut decoder) = (StdRng::seed_from_u64(3), Decoder::default());
    let payload = random_bytes(&mut rng, 3000);
    let mut buffer = SoftBuffer::new(TransportCode::new(BaseGraph::One, 3000).unwrap());
    // 3 bits a symbol are past the capacity at 7 dB, which is 2.6.
    send(&mut buffer, &payload, Transmission { modulation: Modulation::Qam16, start_column: 0 }, 8000, 5.0, &mut rng);
    assert_eq!(buffer.decode(&mut decoder), None);
    let second = Transmission { modulation: Modulation::Qpsk, start_column: BaseGraph::One.redundancy_versions()[2] };
    send(&mut buffer, &payload, second, 4500, 5.0, &mut rng);
    assert_eq!(buffer.decode(&mut decoder), Some(&payload[..]));
}

#[test]
fn threads_need_the_same_transmissions_as_one_decoder() {
    let (mut rng, mut decoder, pool, mut decoders) =
        (StdRng::seed_from_u64(5), Decoder::default(), Pool::new(3), vec![]);
    for _ in 0..5 {
        let payload = random_bytes(&mut rng, 9000);
        let mut alone = SoftBuffer::new(TransportCode::new(BaseGraph::One, payload.len()).unwrap());
        let (mut shared, mut how) = (alone.clone(), Transmission { modulation: Modulation::Qpsk, start_column: 0 });
        // From past the capacity, in steps so small that some blocks hold while others still fail.
        let mut transmissions = std::iter::once(50_000).chain([800; 30]).map(|symbols| {
            let seed = rng.random();
            for buffer in [&mut alone, &mut shared] {
                send(buffer, &payload, how, symbols, 2.0, &mut StdRng::seed_from_u64(seed));
            }
            how.start_column = how.start_column.max(29) + 1;
            let decoded = alone.decode(&mut decoder);
            assert_eq!(shared.decode_on(&pool, &mut decoders), decoded);
            decoded == Some(&payload[..])
        });
        assert!(transmissions.position(|is_right| is_right).unwrap() > 2);
    }
}

#[test]
fn repetition_reaches_rate_one_twentieth() {
    let mut rng = StdRng::seed_from_u64(4);
    let payload = random_bytes(&mut rng, 400);
    let mut buffer = SoftBuffer::new(TransportCode::new(BaseGraph::Two, 400).unwrap());
    // Eb/N0 is 1 dB.
    send(&mut buffer, &payload, Transmission { modulation: Modulation::Qpsk, start_column: 0 }, 32000, 0.126, &mut rng);
    assert_eq!(buffer.decode(&mut Decoder::default()), Some(&payload[..]));
}

#[test]
fn a_right_message_is_delivered_though_its_parity_is_stuck_and_silence_is_not() {
    let (code, payload) = (TransportCode::new(BaseGraph::Two, 128).unwrap(), [0x5a; 128]);
    let how = Transmission { modulation: Modulation::Bpsk, start_column: 0 };
    let (mut buffer, mut decoder) = (SoftBuffer::new(code), Decoder::default());
    assert_eq!(buffer.decode(&mut decoder), None);
    let (mut messages, mut symbols) = (Vec::new(), vec![Complex32::ZERO; 50 * 104]);
    code.segment(&payload, &mut messages);
    code.modulate(&messages, how, &mut Encoder::default(), &mut Vec::new(), &mut symbols);
    // The last core parity bit, and the parity bit of every later check on it, are all heard wrong.
    let bit = 14 * 104 - 1;
    let checks = Reference::new(BaseGraph::Two, code.code()).0.split_off(4 * 104);
    let witnesses = checks.iter().filter(|check| check.contains(&bit)).map(|check| check[check.len() - 1]);
    witnesses.chain([bit]).for_each(|wrong| symbols[wrong - 2 * 104] *= -1.0);
    symbols.iter_mut().for_each(|symbol| *symbol *= 3.0);
    buffer.combine(how, &symbols, &vec![3.0; symbols.len()]);
    assert_eq!(buffer.decode(&mut decoder), Some(&payload[..]));
}
