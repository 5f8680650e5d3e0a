//! Our decoder against ldpc-toolbox's layered 8-bit one, on the same blocks, taking turns on one core.
//!
//! `cargo bench -p blindlink-link --features peer --bench ldpc` prints one line of JSON.

use std::time::{Duration, Instant};

use blindlink_modem::ldpc::{BaseGraph, Code, Decoder, Encoder, SOFT_SCALE};
use ldpc_toolbox::codes::nr5g;
use ldpc_toolbox::decoder::factory::{DecoderFactory, DecoderImplementation};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

const MESSAGE_BITS: usize = 8448;
const CODED_BITS: usize = 3 * MESSAGE_BITS;
const EBN0_DB: f64 = 2.0;
const MAX_ITERATIONS: usize = 24;
const BLOCKS: usize = 32;
const ROUNDS: usize = 7;
/// Passes over the blocks in one of our turns, so that the two turns last about as long.
const OUR_PASSES: usize = 100;

struct Block {
    message: Vec<u8>,
    /// Log-likelihood ratios of the codeword, 0 for the bits that are not sent.
    ratios: Vec<f64>,
    /// The same as soft bits, for the bits that are sent.
    received: Vec<i8>,
}

fn draw_block(code: &Code, rng: &mut StdRng) -> Block {
    let message: Vec<u8> = (0..MESSAGE_BITS / 8).map(|_| rng.random()).collect();
    let mut coded = vec![0; CODED_BITS];
    Encoder::default().encode(code, &message, 0, &mut coded);
    let mean = 4.0 * 10f64.powf(EBN0_DB / 10.0) / 3.0;
    let mut normal =
        || (-2.0 * (1.0 - rng.random::<f64>()).ln()).sqrt() * rng.random_range(0.0..std::f64::consts::TAU).cos();
    let sent: Vec<f64> =
        coded.iter().map(|&bit| mean * (1.0 - 2.0 * f64::from(bit)) + (2.0 * mean).sqrt() * normal()).collect();
    let received = sent.iter().map(|ratio| (ratio * f64::from(SOFT_SCALE)).round() as i8).collect();
    Block { message, ratios: [vec![0.0; code.codeword_bits() - CODED_BITS], sent].concat(), received }
}

/// Decodes every block `passes` times. Returns the rate in Mbit/s, and the blocks that were wrong in a pass.
fn turn(blocks: &[Block], passes: usize, mut decodes: impl FnMut(&Block) -> bool) -> (f64, usize) {
    let start = Instant::now();
    let wrong = blocks.iter().cycle().take(passes * BLOCKS).filter(|block| !decodes(block)).count();
    let microseconds = start.elapsed().div_duration_f64(Duration::from_micros(1));
    ((passes * BLOCKS * MESSAGE_BITS) as f64 / microseconds, wrong / passes)
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn main() {
    let code = Code::new(BaseGraph::One, MESSAGE_BITS).expect("the longest block of the first graph");
    let mut rng = StdRng::seed_from_u64(1);
    let blocks: Vec<_> = (0..BLOCKS).map(|_| draw_block(&code, &mut rng)).collect();

    let (mut decoder, mut soft, mut decoded) =
        (Decoder::default(), vec![0; code.codeword_bits()], [0; MESSAGE_BITS / 8]);
    let mut ours = |block: &Block| {
        soft.fill(0);
        code.combine(0, &block.received, &mut soft);
        decoder.decode(&code, &soft, &mut decoded, |_| true);
        decoded[..] == block.message
    };
    let mut peer = DecoderImplementation::HLAminstari8.build_decoder(nr5g::BaseGraph::BG1.h(nr5g::LiftingSize::Z384));
    let mut theirs = |block: &Block| {
        let (Ok(output) | Err(output)) = peer.decode(&block.ratios, MAX_ITERATIONS);
        let bytes =
            output.codeword[..MESSAGE_BITS].chunks(8).map(|bits| bits.iter().fold(0, |byte, bit| byte << 1 | bit));
        bytes.eq(block.message.iter().copied())
    };

    let rounds: Vec<_> =
        (0..ROUNDS).map(|_| (turn(&blocks, OUR_PASSES, &mut ours), turn(&blocks, 1, &mut theirs))).collect();
    let ((_, our_errors), (_, their_errors)) = rounds[0];
    println!(
        "{{\"simd\": \"{}\", \"blindlink_mbps\": {:.1}, \"ldpc_toolbox_mbps\": {:.3}, \"ratio\": {:.1}, \"blocks\": {BLOCKS}, \
         \"blindlink_block_errors\": {our_errors}, \"ldpc_toolbox_block_errors\": {their_errors}}}",
        blindlink_modem::simd::selected().expect("BLINDLINK_SIMD names a level of this processor"),
        median(rounds.iter().map(|((ours, _), _)| *ours)),
        median(rounds.iter().map(|(_, (theirs, _))| *theirs)),
        median(rounds.iter().map(|((ours, _), (theirs, _))| ours / theirs)),
    );
}
