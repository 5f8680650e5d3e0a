//! Measures a precoder of your own beside `ic`: `cargo run --release -p blindlink-sim --example own_precoder`.

use blindlink_mimo::duality::nalgebra::DMatrix;
use blindlink_mimo::{Channels, PrecoderError, Scheme, Weights};
use blindlink_modem::Modulation;
use blindlink_sim::{Error, Point, Simulation, Stop};

/// Zero forcing on the users' stacks of Alamouti blocks, with equal powers. This is what `ic` does.
pub fn zero_forcing(channels: &Channels, _power: f32, weights: &mut Weights) -> Result<(), PrecoderError> {
    let (users, antennas) = (channels.users(), channels.antennas());
    for channel in 0..channels.count() {
        let g = DMatrix::from_fn(2 * antennas, 2 * users, |row, column| {
            let [a, b] = channels.get(channel, column / 2, row / 2);
            [[a, b], [-b.conj(), a.conj()]][row % 2][column % 2]
        });
        let inverse = (g.adjoint() * &g).try_inverse().ok_or_else(|| PrecoderError::own("two users are alike"))?;
        let rows = inverse * g.adjoint();
        for user in 0..users {
            let w =
                rows.view_with_steps((2 * user, 0), (2, antennas), (0, 1)).normalize().unscale((users as f32).sqrt());
            (0..antennas).for_each(|antenna| weights.set(channel, user, antenna, [w[(0, antenna)], w[(1, antenna)]]));
        }
    }
    Ok(())
}

fn main() -> Result<(), Error> {
    for snr_db in [0.0, 4.0, 8.0] {
        let (point, stop) = (Point::new(Scheme::Ic, Modulation::Qpsk, 4, 2, snr_db), Stop::bits(400_000));
        let own = Simulation::new(&point).precoder(&zero_forcing).threads(2).measure(&stop)?;
        let ic = Simulation::new(&point).measure(&stop)?;
        println!("{snr_db} dB: {:.3e}, from {:.3e} to {:.3e}; ic {:.3e}", own.ber, own.ber_low, own.ber_high, ic.ber);
    }
    Ok(())
}
