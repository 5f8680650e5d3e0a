//! What a point's impairments ask of the simulator.
//!
//! The channel's crate does not compile until each of its settings has an [`Effect`], and this file does not until each
//! effect has its demands. So no short cut is taken past an impairment in silence.

use blindlink_channel::{ChannelConfig, Csit, Effect, Model};

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Demands {
    /// The first setting that the block engine cannot apply.
    pub frames_for: Option<&'static str>,
    /// The links are not alike and independent, so no closed form holds.
    pub unequal_links: bool,
    /// The base station's knowledge has errors that differ from fade to fade.
    pub random_knowledge: bool,
    /// Something that is drawn from the seed outlasts a frame.
    pub lasting_state: bool,
}

impl Demands {
    pub fn of(channel: &ChannelConfig) -> Self {
        let mut demands = Self { random_knowledge: channel.csit != Csit::Genie, ..Self::default() };
        for (setting, effect) in channel.effects() {
            let mut needs_frames = false;
            match effect {
                Effect::Parameter => {}
                Effect::Geometry => demands.unequal_links = true,
                Effect::Knowledge => demands.random_knowledge = true,
                Effect::Calibration => (demands.random_knowledge, demands.lasting_state) = (true, true),
                // The block engine turns the downlink by this one angle, and has no pilots to turn.
                Effect::Phase => needs_frames = setting != "phase-offset-deg" || channel.csit == Csit::Sounded,
                // A trace is shuffled instead.
                Effect::Motion if matches!(channel.model, Model::Trace(_) | Model::Paths(_)) => needs_frames = true,
                // The frames are spread over its cycle instead.
                Effect::Clock => needs_frames = true,
                Effect::Motion | Effect::Waveform => (needs_frames, demands.lasting_state) = (true, true),
            }
            demands.frames_for = demands.frames_for.or(needs_frames.then_some(setting));
        }
        demands
    }
}
