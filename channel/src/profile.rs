//! Power-delay profiles of the tapped-delay-line models.

mod tables;

/// A standard's tapped delay line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Profile {
    /// TDL-A of TR 38.901.
    TdlA,
    /// TDL-B of TR 38.901.
    TdlB,
    /// TDL-C of TR 38.901.
    TdlC,
    /// TDL-D of TR 38.901, with a line of sight.
    TdlD,
    /// TDL-E of TR 38.901, with a line of sight.
    TdlE,
    /// NR's conformance profile with a spread of 30 ns.
    TdlA30,
    /// NR's conformance profile with a spread of 100 ns.
    TdlB100,
    /// NR's conformance profile with a spread of 300 ns.
    TdlC300,
    /// LTE's extended pedestrian A.
    Epa,
    /// LTE's extended vehicular A.
    Eva,
    /// LTE's extended typical urban.
    Etu,
}

/// One path of a channel. A channel's powers sum to 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Tap {
    pub delay_s: f64,
    /// The power that fades.
    pub scattered: f64,
    /// The power on the line of sight.
    pub direct: f64,
}

impl Tap {
    pub fn power(&self) -> f64 {
        self.scattered + self.direct
    }
}

impl Profile {
    /// The profile's name on the command line.
    pub fn name(self) -> &'static str {
        self.entry().0
    }

    /// Whether a delay spread scales its delays. The others have theirs in nanoseconds.
    pub fn is_scalable(self) -> bool {
        matches!(self, Self::TdlA | Self::TdlB | Self::TdlC | Self::TdlD | Self::TdlE)
    }

    /// Whether part of its power comes on a line of sight, and does not fade.
    pub fn has_line_of_sight(self) -> bool {
        self.entry().2.is_some()
    }

    pub(crate) fn taps(self, delay_spread_ns: f64) -> Vec<Tap> {
        let (_, table, direct_db) = self.entry();
        let unit_ns = if self.is_scalable() { delay_spread_ns } else { 1.0 };
        let direct = direct_db.map_or(0.0, crate::power);
        let total = direct + table.iter().map(|&(_, power_db)| crate::power(power_db)).sum::<f64>();
        let tap = |(index, &(delay, power_db)): (usize, &(f64, f64))| Tap {
            delay_s: delay * unit_ns / 1e9,
            scattered: crate::power(power_db) / total,
            direct: if index == 0 { direct / total } else { 0.0 },
        };
        table.iter().enumerate().map(tap).collect()
    }

    /// The name, the Rayleigh taps, and the power in dB of a line of sight that arrives with the first.
    fn entry(self) -> (&'static str, &'static [(f64, f64)], Option<f64>) {
        match self {
            Self::TdlA => ("tdl-a", tables::TDL_A, None),
            Self::TdlB => ("tdl-b", tables::TDL_B, None),
            Self::TdlC => ("tdl-c", tables::TDL_C, None),
            Self::TdlD => ("tdl-d", tables::TDL_D, Some(-0.2)),
            Self::TdlE => ("tdl-e", tables::TDL_E, Some(-0.03)),
            Self::TdlA30 => ("tdla30", tables::TDLA30, None),
            Self::TdlB100 => ("tdlb100", tables::TDLB100, None),
            Self::TdlC300 => ("tdlc300", tables::TDLC300, None),
            Self::Epa => ("epa", tables::EPA, None),
            Self::Eva => ("eva", tables::EVA, None),
            Self::Etu => ("etu", tables::ETU, None),
        }
    }
}
