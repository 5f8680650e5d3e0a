//! A whole cell in one loop: pilots up, precoded test stream down, blind decisions.

use blindlink_channel::{Air, ChannelConfig, Csit, Model};
use blindlink_mimo::{Matrices, Scheme, Sounder, Transmitter};
use blindlink_modem::{Decisions, Format, Receiver, Signal, Symbols, TestStream, UplinkTransmitter, write_sync};

use crate::SIGMAS;

/// Errors over all users.
#[derive(Clone, Copy, Debug, Default)]
pub struct Outcome {
    pub bits: f64,
    pub errors: f64,
    /// What perfect knowledge gives on the same matrices, at the run's SNR less the allowed loss.
    pub expected: [f64; 2],
}

impl Outcome {
    pub fn ber(&self) -> f64 {
        self.errors / self.bits
    }

    /// Given the matrices, errors are nearly independent, so their variance is about their mean.
    #[track_caller]
    pub fn assert_meets_theory(&self, what: impl std::fmt::Debug) {
        assert!(self.errors > self.expected[0] - SIGMAS * self.expected[0].sqrt(), "{what:?}: {self:?}");
        self.assert_no_worse(what);
    }

    #[track_caller]
    pub fn assert_no_worse(&self, what: impl std::fmt::Debug) {
        let [least, most] = self.expected;
        assert!(least > 300.0, "{what:?}: too few errors to judge by: {self:?}");
        assert!(self.errors < most + SIGMAS * most.sqrt(), "{what:?}: {self:?}");
    }
}

pub fn run((format, config): &(Format, ChannelConfig), scheme: Scheme, frames: u64, loss_db: f64) -> Outcome {
    let (users, everyone) = (format.users, u32::MAX >> (32 - format.users));
    let mut air = Air::new(format, config).unwrap();
    let mut sounder = Sounder::new(format, config.antennas, !matches!(config.model, Model::Trace(_)));
    let mut transmitter = Transmitter::new(format, config.antennas, scheme).unwrap();
    let mut receivers: Vec<_> = (0..users).map(|user| Receiver::new(format, user)).collect();
    let (mut pilots, mut heard) = (vec![Signal::default(); users], vec![Signal::default(); users]);
    for (user, pilots) in pilots.iter_mut().enumerate() {
        UplinkTransmitter::new(format, user).transmit(None, pilots);
    }
    let (mut matrices, mut signal, mut decisions) = (Matrices::default(), Signal::default(), Decisions::default());
    let (mut symbols, mut outcome) = (vec![Symbols::default(); users], Outcome::default());
    let bits = (2 * (format.blocks() - format.sync_blocks) * format.modulation.bits()) as f64;
    for frame in 0..frames {
        air.truth(frame, &mut matrices);
        for (expected, snr_db) in outcome.expected.iter_mut().zip([config.snr_db, config.snr_db - loss_db]) {
            transmitter.design(frame, &matrices, everyone, snr_db);
            *expected += bits * (0..users).filter_map(|user| transmitter.expected_ber(user)).sum::<f64>();
        }
        if config.csit == Csit::Sounded {
            air.uplink(frame, &pilots.iter().map(Some).collect::<Vec<_>>(), &mut signal);
            sounder.estimate(&signal, config.snr_db, &mut matrices);
        } else {
            air.genie(frame, &mut matrices);
        }
        transmitter.design(frame, &matrices, everyone, config.snr_db);
        for (user, symbols) in symbols.iter_mut().enumerate() {
            TestStream::new(user).fill(format, frame, format.sync_blocks, symbols);
            write_sync(format, user, symbols);
        }
        transmitter.transmit(&symbols, &mut signal);
        air.downlink(frame, &signal, everyone, &mut heard);
        for user in (0..users).filter(|user| transmitter.served() >> user & 1 == 1) {
            receivers[user].combine(&heard[user], &mut symbols[user]);
            receivers[user].decide(frame, &symbols[user], format.sync_blocks, &mut decisions);
            let count = TestStream::new(user).count(format, frame, format.sync_blocks, &decisions);
            outcome.bits += count.bits as f64;
            outcome.errors += count.errors as f64;
        }
    }
    outcome
}
