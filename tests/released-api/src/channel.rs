//! `blindlink-channel` 0.1.0.

use std::fmt::Debug;
use std::sync::Arc;

use blindlink_channel::{Air, ChannelConfig, Correlation, Csit, Gaussian, Model, Profile};
use blindlink_mimo::Matrices;
use blindlink_modem::{Format, Signal};
use blindlink_trace::Trace;

use crate::AutoTraits;

implements!(Air: Debug, Send, Sync, Unpin);
const _: fn(&Format, &ChannelConfig) -> Result<Air, String> = Air::new;
const _: fn(&mut Air, u64, &[Option<&Signal>], &mut Signal) = Air::uplink;
const _: fn(&mut Air, u64, &Signal, u32, &mut [Signal]) = Air::downlink;
const _: fn(&mut Air, u64, &mut Matrices) = Air::truth;
const _: fn(&mut Air, u64, &mut Matrices) = Air::genie;
const _: fn(&mut Air, u64, &Format, &ChannelConfig) -> Result<(), String> = Air::reconfigure;

fields!(ChannelConfig {
    model: Model, antennas: usize, snr_db: f64, seed: u64, csit: Csit, coherence: Option<u64>,
    k_factor_db: Option<f64>, delay_spread_ns: Option<f64>, doppler_hz: f64, bs_correlation: f64, ue_correlation: f64,
    path_loss_db: Vec<f64>, csit_error_db: Option<f64>, csit_delay_ms: f64, mismatch_gain_db: f64,
    mismatch_phase_deg: f64, phase_offset_deg: f64, cfo_hz: f64
}, ..);
implements!(ChannelConfig: Clone, Debug, Default, PartialEq, AutoTraits);
const _: fn(&ChannelConfig, &Format) -> Result<(), String> = ChannelConfig::check;

const _: fn(Correlation) -> bool =
    |value| matches!(value, Correlation::Low | Correlation::Medium | Correlation::MediumA | Correlation::High);
implements!(Correlation: Clone, Copy, Debug, Default, Eq, PartialEq, AutoTraits);
const _: &[Correlation] = Correlation::ALL;
const _: fn(Correlation) -> &'static str = Correlation::name;
const _: fn(&str) -> Option<Correlation> = Correlation::from_name;
const _: fn(Correlation) -> (f64, f64) = Correlation::coefficients;

const _: fn(Csit) -> bool = |value| matches!(value, Csit::Sounded | Csit::Genie | Csit::None);
implements!(Csit: Clone, Copy, Debug, Default, Eq, PartialEq, AutoTraits);
const _: &[Csit] = Csit::ALL;
const _: fn(Csit) -> &'static str = Csit::name;
const _: fn(&str) -> Option<Csit> = Csit::from_name;

implements!(Gaussian: Clone, Debug, AutoTraits);
const _: fn(u64, u64, u64) -> Gaussian = Gaussian::new;
const _: fn(&mut Gaussian, &mut [f32]) = Gaussian::fill;

const _: fn(Profile) -> Model = Model::Tdl;
const _: fn(Arc<Trace>) -> Model = Model::Trace;
const _: fn(Model) -> bool =
    |value| matches!(value, Model::Rayleigh | Model::Awgn | Model::Rician | Model::Tdl(_) | Model::Trace(_));
implements!(Model: Clone, Debug, Default, PartialEq, AutoTraits);
const _: &[Model] = Model::ALL;
const _: fn(&Model) -> &'static str = Model::name;
const _: fn(&str) -> Option<Model> = Model::from_name;

const _: fn(Profile) -> bool = |value| {
    matches!(
        value,
        Profile::TdlA
            | Profile::TdlB
            | Profile::TdlC
            | Profile::TdlD
            | Profile::TdlE
            | Profile::TdlA30
            | Profile::TdlB100
            | Profile::TdlC300
            | Profile::Epa
            | Profile::Eva
            | Profile::Etu
    )
};
implements!(Profile: Clone, Copy, Debug, Eq, PartialEq, AutoTraits);
const _: fn(Profile) -> &'static str = Profile::name;
const _: fn(Profile) -> bool = Profile::is_scalable;
const _: fn(Profile) -> bool = Profile::has_line_of_sight;
