//! What keys imply for one another, so that none is ever silently ignored.
//!
//! A key that another makes pointless is refused. The exception is one from a weaker source: a flag's `rayleigh`
//! overrides a scenario's `tdl-b`, and its `delay-spread-ns` with it. What the channel's own check refuses is only
//! dropped here, and never refused a second time.

use blindlink_channel::{Csit, Model};
use blindlink_mimo::Scheme;

use crate::keys::*;
use crate::settings::{Entry, Settings};
use crate::{Error, Key, Value};

impl Settings {
    pub(crate) fn apply_rules(&mut self) -> Result<(), Error> {
        self.choose_between(&SNR, &EBN0)?;
        self.choose_between(&MODEL, &TRACE)?;
        self.choose_between(&CORRELATION, &CORRELATION_LEVEL)?;
        if self.given(&EBN0) && !self.takes(&EBN0) && self.takes(&SNR) {
            let advice = "only `blindlink ber` converts Eb/N0: give `snr`";
            return Err(Error::Misplaced { setting: self.origin(&EBN0), advice });
        }
        self.drop_weaker_rivals();
        self.imply_one_user();
        if self.takes(&MODEL) {
            self.drop_unused_channel_keys()?;
        }
        if self.takes(&WAVEFORM) {
            self.drop_unused_waveform_keys()?;
            self.drop_unused_format_keys()?;
            self.drop_unused_peak()?;
        }
        self.warn_of_other_channels();
        Ok(())
    }

    /// One scenario may serve a cell and other people's radios, but must not seem to give both what only one has.
    fn warn_of_other_channels(&mut self) {
        if !self.takes(&MODEL) {
            return;
        }
        let is_lost = |key: &Key| match self.takes(&LEVEL_DB) {
            true => (tells_of_channel(key.name) && ![FDD, UPLINK_LEVEL_DB].contains(key)) || *key == SCHEME,
            false => [FLIGHT_TIME_US, FDD].contains(key),
        };
        let lost = self.entries.values().filter(|entry| !self.takes(entry.key) && is_lost(entry.key));
        let warning =
            |entry: &Entry| format!("{} has no meaning in {}, and is set aside", entry.mention(), self.schema.name);
        let warnings: Vec<_> = lost.map(warning).collect();
        self.warnings.extend(warnings);
    }

    fn precedence(&self, key: &Key) -> Option<u8> {
        self.entries.get(key.name).map(|entry| entry.origin.precedence())
    }

    fn choose_between(&mut self, one: &Key, other: &Key) -> Result<(), Error> {
        if self.precedence(one).is_some() && self.precedence(one) == self.precedence(other) {
            return Err(Error::Alternatives(self.origin(one), self.origin(other)));
        }
        self.drop_weaker(one, other);
        Ok(())
    }

    /// Does nothing unless both are given, from different sources.
    fn drop_weaker(&mut self, one: &Key, other: &Key) {
        if let (Some(first), Some(second)) = (self.precedence(one), self.precedence(other))
            && first != second
        {
            self.entries.remove(if first < second { one.name } else { other.name });
        }
    }

    fn drop_weaker_rivals(&mut self) {
        for rivals in self.schema.rivals {
            let is_wanted =
                |key: &&Key| self.entries.get(key.name).is_some_and(|entry| entry.values != [Value::Switch(false)]);
            let wanted: Vec<_> = rivals.iter().filter(is_wanted).collect();
            for (index, one) in wanted.iter().enumerate() {
                wanted[index + 1..].iter().for_each(|other| self.drop_weaker(one, other));
            }
        }
    }

    /// Drops `key`, which `causes` have made pointless, if one of them has a stronger source.
    fn overridden(&mut self, key: &Key, causes: &[Key]) {
        if causes.iter().any(|cause| self.precedence(cause) > self.precedence(key)) {
            self.entries.remove(key.name);
        }
    }

    /// As [`overridden`](Self::overridden) for each key of `unused`, and refuses one that stays.
    fn unused(&mut self, unused: &[Key], causes: &[Key], advice: &'static str) -> Result<(), Error> {
        unused.iter().for_each(|key| self.overridden(key, causes));
        let stays = unused.iter().find(|key| self.given(key));
        stays.map_or(Ok(()), |key| Err(Error::NoEffect { setting: self.origin(key), advice }))
    }

    fn imply_one_user(&mut self) {
        let Some(scheme) = self.entries.get(SCHEME.name) else { return };
        if !self.takes(&USERS) || !self.all::<Scheme>(&SCHEME).iter().all(|scheme| scheme.is_single_user()) {
            return;
        }
        let one = Entry { key: &USERS, values: vec![Value::Count(1)], origin: scheme.origin.clone() };
        if self.all::<usize>(&USERS).iter().any(|&users| users > 1) {
            self.warnings.push(format!("{} is set aside: {} serves one user", self.origin(&USERS), scheme.mention()));
        }
        self.entries.insert(USERS.name, one);
    }

    fn drop_unused_channel_keys(&mut self) -> Result<(), Error> {
        let model = self.model();
        if model.is_some() {
            let advice = "it says how to read a channel file, so add `trace=FILE` or remove it";
            self.unused(&[TRACE_FILE.keys, &[NORMALIZE, TRACE_RATE_HZ]].concat(), &[MODEL], advice)?;
        }
        if !matches!(model, Some(Model::Rician)) {
            self.overridden(&K_FACTOR_DB, &[MODEL, TRACE]);
        }
        if !matches!(model, Some(Model::Tdl(profile)) if profile.is_scalable()) {
            self.overridden(&DELAY_SPREAD_NS, &[MODEL, TRACE]);
        }
        let ends = [BS_CORRELATION, UE_CORRELATION];
        for both in [CORRELATION, CORRELATION_LEVEL] {
            // A flag for both ends overrides a scenario's value for one.
            ends.iter().for_each(|end| self.overridden(end, &[both]));
            if ends.iter().all(|end| self.given(end)) {
                self.unused(&[both], &ends, "each end has a correlation of its own, so remove it")?;
            }
        }
        Ok(())
    }

    fn drop_unused_waveform_keys(&mut self) -> Result<(), Error> {
        // A trace's file tells its waveform, and is opened only where a key depends on that.
        let is_asked = OFDM.keys.iter().chain(&[WAVEFORM, SAMPLE_RATE_HZ, COHERENCE]).any(|key| self.given(key));
        if !is_asked || (!self.given(&WAVEFORM) && self.plays_paths().is_none()) {
            return Ok(());
        }
        if !self.is_ofdm() && self.has_delays() {
            let channel = if self.given(&TRACE) { TRACE } else { MODEL };
            if self.precedence(&WAVEFORM) >= self.precedence(&channel) {
                return Err(Error::FlatWithDelays { channel: self.origin(&channel), waveform: self.origin(&WAVEFORM) });
            }
            self.entries.remove(WAVEFORM.name);
        }
        let causes = [WAVEFORM, MODEL, TRACE];
        if self.is_ofdm() {
            self.unused(&[SAMPLE_RATE_HZ], &causes, "OFDM's rate is `fft-size` times `subcarrier-spacing-khz`")?;
            self.overridden(&COHERENCE, &causes);
        } else {
            self.unused(OFDM.keys, &causes, "the waveform is flat, so add `waveform=ofdm` or remove it")?;
        }
        Ok(())
    }

    fn drop_unused_peak(&mut self) -> Result<(), Error> {
        if !self.takes(&PEAK_DB) || !self.given(&PEAK_DB) {
            return Ok(());
        }
        // A running cell keeps the number for when its scheme is switched.
        if self.schema.sweeps && !self.all::<Scheme>(&SCHEME).contains(&Scheme::IcLevel) {
            return self.unused(
                &[PEAK_DB],
                &[SCHEME],
                "only ic-level has a peak, so add `scheme=ic-level` or remove it",
            );
        }
        if (self.given(&WAVEFORM) || self.plays_paths().is_some()) && !self.is_ofdm() {
            let advice = "the flat waveform has no subcarriers to level, so add `waveform=ofdm` or remove it";
            self.unused(&[PEAK_DB], &[WAVEFORM, MODEL, TRACE], advice)?;
        }
        Ok(())
    }

    fn drop_unused_format_keys(&mut self) -> Result<(), Error> {
        // A scenario may hold it for the services.
        if self.schema.sweeps && self.flags_only().given(&UPLINK_SLOTS) {
            let advice = "only the services send files or packets";
            return Err(Error::NoEffect { setting: self.origin(&UPLINK_SLOTS), advice });
        }
        // A running cell keeps the number for when it is switched to sounding.
        if self.schema.sweeps && self.csit() != Csit::Sounded {
            self.unused(&[PILOT_SLOTS], &[CSIT], "nothing is sounded, so add `csit=sounded` or remove it")?;
        }
        Ok(())
    }
}
