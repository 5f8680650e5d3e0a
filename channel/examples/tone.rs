//! Sends a tone through TDL-C at 1.92 Msample/s from one antenna to three, and sets its fading beside Rayleigh's law.

use blindlink_channel::{ChannelConfig, ConfigError, Fading, Model, Profile, Propagation, PropagationConfig};
use blindlink_modem::Signal;
use blindlink_modem::num_complex::Complex32;

fn main() -> Result<(), ConfigError> {
    let mut channel = ChannelConfig::default();
    (channel.model, channel.delay_spread_ns) = (Model::Tdl(Profile::TdlC), Some(300.0));
    (channel.antennas, channel.doppler_hz) = (1, 300.0);
    let (user, ue_antennas) = (0, 3);
    let mut propagation = Propagation::new(Fading::new(&channel, user, ue_antennas)?, &PropagationConfig::new(1.92e6))?;

    // A tone at 120 kHz turns once in 16 samples. Send 4,000 blocks of a millisecond.
    let (mut tone, mut heard) = (Signal::new(1, 1920), Signal::default());
    for (index, sample) in tone.samples_mut().iter_mut().enumerate() {
        *sample = Complex32::cis(std::f32::consts::TAU * (index % 16) as f32 / 16.0);
    }
    let mut powers = [const { Vec::new() }; 3];
    for _ in 0..4000 {
        propagation.process(&tone, &mut heard);
        for (antenna, powers) in powers.iter_mut().enumerate() {
            powers.push(heard.antenna(antenna)[1919].norm_sqr());
        }
    }

    let theory = 1.0 - (-0.1f32).exp();
    for (antenna, powers) in powers.iter().enumerate() {
        let mean = powers.iter().sum::<f32>() / 4000.0;
        let faded = powers.iter().filter(|&&power| power < 0.1).count() as f32 / 4000.0;
        println!("antenna {antenna}: mean power {mean:.2}, 10 dB down for {faded:.3} of the time (theory {theory:.3})");
        // 4.5 standard errors, at two independent values in each of the 1,200 Doppler periods.
        assert!((mean - 1.0).abs() < 0.092 && (faded - theory).abs() < 0.027);
    }
    Ok(())
}

#[test]
fn the_tone_fades_as_rayleigh_s_law_says() {
    main().unwrap();
}
