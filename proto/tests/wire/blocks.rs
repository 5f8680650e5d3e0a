//! Samples cut into blocks and joined again.

use blindlink_modem::{SampleSource, Signal};
use blindlink_proto::v1::{SampleType, Samples};
use blindlink_proto::{Assembler, BlockError, Cutter, HeldPart};
use num_complex::Complex32;
use prost::Message;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

fn cut(signal: &Signal, sample_type: SampleType) -> Vec<Samples> {
    let mut blocks = Vec::new();
    Cutter::default().cut(9, signal, sample_type, |block| blocks.push(block));
    blocks
}

#[test]
fn any_signal_survives_in_blocks_that_grpc_takes() {
    let mut rng = StdRng::seed_from_u64(1);
    for (antennas, len) in [(2, 0), (1, 1), (2, 33), (3, 100_001), (256, 2050)] {
        let (mut signal, level) = (Signal::new(antennas, len), 10f32.powi(rng.random_range(-6..6)));
        let mut draw = || level * rng.random_range(-1.0..1.0);
        signal.samples_mut().fill_with(|| Complex32::new(draw(), draw()));
        // Half a step of int16, with a little for rounding.
        for (sample_type, tolerance) in [(SampleType::Float32, 0.0), (SampleType::Int16, 0.51 * level / 32767.0)] {
            let (blocks, mut joined, mut assembler) =
                (cut(&signal, sample_type), Signal::new(antennas, len), Assembler::heard());
            for (index, block) in blocks.iter().enumerate() {
                assert!(block.encoded_len() < 4 << 20);
                assert_eq!(assembler.add(block, &mut joined), Ok(index + 1 == blocks.len()));
            }
            let errors = signal.samples().iter().zip(joined.samples()).map(|(sent, heard)| sent - heard);
            assert!(errors.flat_map(|error| [error.re, error.im]).all(|error| error.abs() <= tolerance));
        }
    }
}

#[test]
fn any_piece_of_a_held_part_is_that_of_the_joined_one() {
    let (mut rng, (antennas, len)) = (StdRng::seed_from_u64(2), (100, 4000));
    let (mut signal, mut held) = (Signal::new(antennas, len), HeldPart::new(Assembler::heard(), antennas, len));
    for sample_type in [SampleType::Float32, SampleType::Int16] {
        signal.samples_mut().fill_with(|| Complex32::new(rng.random(), -rng.random::<f32>()));
        let (blocks, mut assembler) = (cut(&signal, sample_type), Assembler::heard());
        assert!(blocks.len() > 2);
        blocks.iter().for_each(|block| assert_eq!(held.add(block), assembler.add(block, &mut signal)));
        for _ in 0..200 {
            let (antenna, start) = (rng.random_range(0..antennas), rng.random_range(0..=len));
            let expected = &signal.antenna(antenna)[start..rng.random_range(start..=len)];
            let mut piece = vec![Complex32::ONE; expected.len()];
            held.read(antenna, start, &mut piece);
            assert_eq!(piece, expected);
            held.add_to(antenna, start, &mut piece);
            assert!(piece.iter().zip(expected).all(|(sum, sample)| *sum == sample * 2.0));
        }
    }
    signal.antenna_mut(antennas - 1)[0].im = f32::NAN;
    for sample_type in [SampleType::Float32, SampleType::Int16] {
        assert_eq!(held.add(&cut(&signal, sample_type)[0]), Err(BlockError::NotFinite));
    }
}

#[test]
fn the_bytes_are_little_endian_antenna_after_antenna() {
    let mut signal = Signal::new(2, 2);
    signal
        .samples_mut()
        .copy_from_slice(&[(1.0, 2.0), (3.0, 4.0), (-1.0, 0.0), (0.0, 32767.0)].map(|(i, q)| Complex32::new(i, q)));
    let block = &cut(&signal, SampleType::Int16)[0];
    assert_eq!((block.scale, &block.data[..]), (1.0, &[1, 0, 2, 0, 3, 0, 4, 0, 255, 255, 0, 0, 0, 0, 255, 127][..]));
    assert_eq!(cut(&signal, SampleType::Float32)[0].data[..8], [0, 0, 0x80, 0x3f, 0, 0, 0, 0x40]);
}
