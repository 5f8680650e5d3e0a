//! Rate adaptation: what a predicted SNR can carry, and a correction learned from the acknowledgements.

use blindlink_modem::Modulation;

pub const MODULATIONS: [Modulation; 3] = [Modulation::Qpsk, Modulation::Qam16, Modulation::Qam64];
const CODE_RATES: [f32; 11] = [0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.87, 0.92];
/// For each modulation and code rate, the symbol SNR at which about one default frame in twenty is lost.
const REQUIRED_SNR_DB: [[f32; CODE_RATES.len()]; MODULATIONS.len()] = [
    [-9.5, -6.6, -3.75, -1.8, -0.2, 1.15, 2.5, 3.6, 4.8, 5.95, 7.05],
    [-5.2, -2.65, 0.6, 2.85, 4.7, 6.4, 7.9, 9.5, 11.1, 12.3, 13.55],
    [-2.85, -0.05, 3.7, 6.35, 8.55, 10.55, 12.4, 15.0, 16.8, 18.2, 19.35],
];
/// For the two shorter headers, the SNR at which about one in a hundred is lost.
const HEADER_SNR_DB: [f32; 2] = [0.0, -5.0];
/// Predictions are held to this range. Far above the top rate's need, an error would take too long to correct.
const SNR_RANGE_DB: (f32, f32) = (-30.0, 28.0);
/// More predictions than this are thinned out.
const MAX_PREDICTIONS: usize = 128;

/// The uplink's rate is granted in steps of half a decibel of the SNR that it needs.
pub const GRANT_BITS: usize = 7;
const GRANT_STEP_DB: f32 = 0.5;

/// How much a symbol is to carry.
#[derive(Clone, Copy, Debug)]
pub struct Rate {
    pub modulation: Modulation,
    pub code_rate: f32,
}

impl Rate {
    /// The best rate for symbols whose SNRs are an even mix of these, each less `margin_db`.
    pub fn best(snr_db: &[f32], margin_db: f32) -> Self {
        let candidates = MODULATIONS.into_iter().zip(&REQUIRED_SNR_DB).map(|(modulation, required)| {
            let sum: f32 = snr_db.iter().map(|snr_db| code_rate_at(required, snr_db - margin_db)).sum();
            Self { modulation, code_rate: (sum / snr_db.len() as f32).min(CODE_RATES[CODE_RATES.len() - 1]) }
        });
        let lowest = Self { modulation: MODULATIONS[0], code_rate: CODE_RATES[0] };
        candidates.fold(lowest, |best, rate| if rate.bits_per_block() > best.bits_per_block() { rate } else { best })
    }

    /// Payload bits in a block of two symbols.
    pub fn bits_per_block(self) -> f32 {
        2.0 * self.code_rate * self.modulation.bits() as f32
    }
}

/// Interpolates a row of the table. Below it the rate follows the SNR; above it, it creeps towards 1.
fn code_rate_at(required: &[f32; CODE_RATES.len()], snr_db: f32) -> f32 {
    let last = CODE_RATES.len() - 1;
    match required.partition_point(|&required| required < snr_db) {
        0 => CODE_RATES[0] * 10f32.powf((snr_db - required[0]) / 10.0),
        above if above > last => 1.0 - (1.0 - CODE_RATES[last]) / (1.0 + (snr_db - required[last]) / 2.0),
        above => {
            let along = (snr_db - required[above - 1]) / (required[above] - required[above - 1]);
            CODE_RATES[above - 1] + along * (CODE_RATES[above] - CODE_RATES[above - 1])
        }
    }
}

fn to_db(snr: f32) -> f32 {
    if snr > 0.0 { (10.0 * snr.log10()).clamp(SNR_RANGE_DB.0, SNR_RANGE_DB.1) } else { SNR_RANGE_DB.0 }
}

/// How far a direction's predictions can be trusted.
#[derive(Clone, Copy, Debug)]
pub struct Policy {
    /// The share of first transmissions that the outer loop lets fail.
    target_loss: f32,
    header_margin_db: f32,
    /// The first retransmission's size, as a share of the whole block's.
    pub first_repair_share: f32,
}

impl Policy {
    /// The base station knows the very channel that the frame will meet, so a block that fails was nearly there.
    pub const DOWNLINK: Self = Self { target_loss: 0.1, header_margin_db: 2.5, first_repair_share: 0.15 };
    /// A UE knows only an average, and leaves the fades to retransmission.
    pub const UPLINK: Self = Self { target_loss: 0.25, header_margin_db: 3.5, first_repair_share: 0.4 };
}

/// Chooses the rates of one direction.
#[derive(Clone, Debug)]
pub struct RateControl {
    pub policy: Policy,
    snr_db: Vec<f32>,
    backoff_db: f32,
    /// First transmissions in a row that arrived or, if negative, that did not.
    streak: i32,
}

impl RateControl {
    pub fn new(policy: Policy) -> Self {
        Self { policy, snr_db: vec![SNR_RANGE_DB.0], backoff_db: 0.0, streak: 0 }
    }

    /// Takes the linear SNRs of the next frame's symbols. With none, the last ones stand.
    pub fn predict(&mut self, snr: &[f32]) {
        if !snr.is_empty() {
            self.snr_db.clear();
            self.snr_db.extend(snr.iter().step_by(snr.len().div_ceil(MAX_PREDICTIONS)).map(|&snr| to_db(snr)));
        }
    }

    /// Takes the base station's grant in place of a prediction.
    pub fn follow(&mut self, grant: u8) {
        self.snr_db.clear();
        self.snr_db.push(SNR_RANGE_DB.0 + f32::from(grant) * GRANT_STEP_DB);
    }

    pub fn rate(&self, margin_db: f32) -> Rate {
        Rate::best(&self.snr_db, self.backoff_db + margin_db)
    }

    /// The shortest header that is safe.
    pub fn header_length(&self) -> usize {
        let mean_db = self.snr_db.iter().sum::<f32>() / self.snr_db.len() as f32;
        let snr_db = mean_db - self.backoff_db - self.policy.header_margin_db;
        HEADER_SNR_DB.iter().take_while(|&&required| snr_db < required).count()
    }

    /// The outer loop. Steps are small, for the codes' curves are steep, until a streak shows that it is far off.
    pub fn learn(&mut self, arrived: bool) {
        const STEP_DB: f32 = 0.15;
        const MAX_BACKOFF_DB: f32 = 36.0;
        self.streak = if arrived { self.streak.max(0).saturating_add(1) } else { self.streak.min(0).saturating_sub(1) };
        let loss = self.policy.target_loss;
        // Streaks are measured by how unlikely they would be on target.
        let surprise = self.streak.unsigned_abs() as f32 * -if arrived { 1.0 - loss } else { loss }.ln();
        let step_db = match (arrived, surprise) {
            (true, ..3.0) => -STEP_DB * loss / (1.0 - loss),
            (true, _) => -STEP_DB,
            (false, ..8.0) => STEP_DB,
            (false, _) => 4.0 * STEP_DB,
        };
        self.backoff_db = (self.backoff_db + step_db).clamp(0.0, MAX_BACKOFF_DB);
    }
}

/// The base station's running mean of the uplink's quality, from which it grants a rate.
#[derive(Clone, Copy, Debug, Default)]
pub struct UplinkMeter {
    mean_db: f32,
    frames: u8,
}

impl UplinkMeter {
    /// Long enough to average out fading that is new for each frame: the grant is a round trip old when it is used.
    const FRAMES: u8 = 16;

    pub fn measure(&mut self, snr: f32) {
        self.frames = (self.frames + 1).min(Self::FRAMES);
        self.mean_db += (to_db(snr) - self.mean_db) / f32::from(self.frames);
    }

    pub fn grant(&self) -> u8 {
        ((self.mean_db - SNR_RANGE_DB.0) / GRANT_STEP_DB) as u8
    }
}
