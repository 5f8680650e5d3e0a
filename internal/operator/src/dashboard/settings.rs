//! The cell's settings as the page reads and changes them, under the names that the command line uses.

use blindlink_modem::{Format, Modulation, Waveform};
use blindlink_proto::v1;
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::status::Setting;

#[derive(Clone, Serialize)]
pub(super) struct Settings {
    pub revision: u64,
    users: usize,
    ofdm: bool,
    #[serde(flatten)]
    setting: Setting,
}

impl Settings {
    pub fn new(revision: &v1::Revision, format: &Format) -> Self {
        let (users, ofdm) = (format.users, format.waveform != Waveform::Flat);
        Self { revision: revision.number, users, ofdm, setting: revision.clone().into() }
    }
}

/// What the page asks for. The emulator judges the values.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Change {
    snr_db: Option<f64>,
    scheme: Option<String>,
    modulation: Option<String>,
    csit: Option<String>,
    doppler_hz: Option<f64>,
    predict: Option<bool>,
    paused: Option<bool>,
}

/// The one of `all` that is called `wanted`.
fn named<T: Copy>(wanted: &str, all: &[T], name: fn(T) -> &'static str) -> Result<T, Error> {
    let unknown = || Error::UnknownName { text: wanted.into(), names: all.iter().copied().map(name).collect() };
    all.iter().copied().find(|&one| name(one) == wanted).ok_or_else(unknown)
}

impl Change {
    pub fn into_request(self) -> Result<v1::ChangeRequest, Error> {
        const CSITS: &[v1::Csit] = &[v1::Csit::Sounded, v1::Csit::Genie, v1::Csit::None];
        let Self { snr_db, scheme, modulation, csit, doppler_hz, predict, paused } = self;
        let mut request = v1::ChangeRequest { snr_db, scheme, doppler_hz, predict, paused, ..Default::default() };
        if let Some(name) = modulation {
            request.set_modulation(named(&name, Modulation::ALL, Modulation::name)?.into());
        }
        if let Some(name) = csit {
            request.set_csit(named(&name, CSITS, v1::Csit::name)?);
        }
        Ok(request)
    }
}
