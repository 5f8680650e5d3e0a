//! The LDPC codes and soft bits, against another encoder's vectors, belief propagation's error rates and brute force.

mod blocks;
mod floor;
mod reference;
mod soft;
mod transport;

use num_complex::Complex32;
use rand::RngExt;
use rand::rngs::StdRng;

/// A draw from CN(0, 1).
fn noise(rng: &mut StdRng) -> Complex32 {
    Complex32::from_polar((-(1.0 - rng.random::<f32>()).ln()).sqrt(), std::f32::consts::TAU * rng.random::<f32>())
}

fn random_bytes(rng: &mut StdRng, len: usize) -> Vec<u8> {
    (0..len).map(|_| rng.random()).collect()
}

fn unpack(bytes: &[u8]) -> Vec<u8> {
    bytes.iter().flat_map(|byte| (0..8).rev().map(move |bit| byte >> bit & 1)).collect()
}
