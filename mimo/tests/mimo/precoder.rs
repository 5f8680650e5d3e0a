//! The seam: the layout and meaning of channels and weights, and what is refused.

use blindlink_mimo::{Channels, Precoder, PrecoderError, Scheme, SchemeError, Weights};
use num_complex::Complex32;
use rand::{RngExt, SeedableRng, rngs::StdRng};

/// Three users and five antennas, in a batch that does not fill its last tile.
const SHAPE: [usize; 4] = [37, 3, 5, 2];

fn coefficients() -> Vec<Complex32> {
    let mut rng = StdRng::seed_from_u64(4);
    (0..SHAPE.iter().product())
        .map(|_| Complex32::new(rng.random_range(-1.0..1.0), rng.random_range(-1.0..1.0)))
        .collect()
}

fn ic() -> (Channels<'static>, Weights) {
    let channels = Channels::new(3, 5, &coefficients()).unwrap();
    let mut weights = Weights::zeros(&channels);
    Scheme::Ic.design(&channels, 10.0, &mut weights).unwrap();
    (channels, weights)
}

/// The two additions see trace(W H) on the symbol itself, and (W H)01 - (W H)10* on the other of the pair.
#[test]
fn arrays_of_channels_and_weights_multiply_as_documented() {
    let (channels, weights) = ic();
    let (h, w) = (channels.to_vec(), weights.to_vec());
    assert_eq!((channels.shape(), weights.shape(), &h), (SHAPE, [37, 3, 2, 5], &coefficients()));
    for (h, w) in h.chunks(30).zip(w.chunks(30)) {
        for (sender, hearer) in (0..9).map(|at| (at / 3, at % 3)) {
            let term = |row: usize, ue: usize, bs: usize| w[sender * 10 + row * 5 + bs] * h[hearer * 10 + bs * 2 + ue];
            let product = |row, ue| (0..5).map(|bs| term(row, ue, bs)).sum::<Complex32>();
            let (same, crossed) = (product(0, 0) + product(1, 1).conj(), product(0, 1) - product(1, 0).conj());
            assert!(crossed.norm() < 1e-4 && same.im.abs() < 1e-4);
            assert!(if sender == hearer { same.re > 0.1 } else { same.re.abs() < 1e-4 }, "{same}");
        }
        assert!((w.iter().map(Complex32::norm_sqr).sum::<f32>() - 1.0).abs() < 1e-5);
    }
    let mut copy = Weights::zeros(&channels);
    copy.copy_from(&weights.shape(), &w).unwrap();
    assert_eq!((copy.to_vec(), copy.get(36, 2, 4)), (w.clone(), [w[w.len() - 6], w[w.len() - 1]]));
    assert_eq!(channels.get(36, 2, 4), h[h.len() - 2..]);
}

#[test]
fn weights_that_cannot_be_sent_are_refused() {
    let (channels, good) = ic();
    good.check(&channels).unwrap();
    let with = |weight: f32| {
        let mut weights = good.clone();
        weights.set(20, 1, 4, [Complex32::ZERO, weight.into()]);
        weights.check(&channels).unwrap_err()
    };
    for weight in [f32::NAN, f32::INFINITY] {
        assert!(matches!(with(weight), PrecoderError::NotFinite { channel: 20, user: 1 }));
    }
    for weight in [1.0, f32::MAX] {
        assert!(matches!(with(weight), PrecoderError::TooMuchPower { channel: 20, .. }));
    }
    assert!(matches!(Weights::default().check(&channels), Err(PrecoderError::Shape { .. })));
    for (shape, values) in [(&SHAPE[..], 1110), (&[1110], 1110), (&[37, 3, 2, 5], 1109)] {
        let error = good.clone().copy_from(shape, &vec![Complex32::ZERO; values]).unwrap_err();
        assert!(matches!(error, PrecoderError::Shape { expected: [37, 3, 2, 5], .. }), "{error}");
    }
}

#[test]
fn what_is_no_batch_or_no_blind_precoder_is_refused() {
    for (users, antennas) in [(0, 5), (3, 0), (4, 5), (37, 15), (usize::MAX, 2)] {
        assert!(matches!(Channels::new(users, antennas, &coefficients()), Err(PrecoderError::Channels { .. })));
    }
    let (channels, mut weights) = ic();
    let mut refusal = |scheme: Scheme| scheme.design(&channels, 1.0, &mut weights).unwrap_err();
    assert!(matches!(refusal(Scheme::Zf), PrecoderError::Scheme(SchemeError::OtherReceiver(_))));
    assert!(matches!(refusal(Scheme::IcPrinted), PrecoderError::Scheme(SchemeError::Users { needed: 2, .. })));
    Scheme::Ic.design(&Channels::new(3, 5, &[]).unwrap(), 1.0, &mut weights).unwrap();
}
