//! The demo's result in words and tables.

use blindlink_operator::Progress;
use blindlink_operator::report::{Coverage, Report, Stretch, Transfer, User};
use blindlink_operator::status::Setting;
use indicatif::{DecimalBytes, HumanCount};

use crate::output::printable;
use crate::progress;

/// Rows under a heading, aligned to the right.
fn table(rows: &[Vec<String>]) -> Vec<String> {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let line = |row: &Vec<String>| {
        row.iter().enumerate().map(|(column, cell)| format!("  {cell:>0$}", width(column))).collect::<String>()
    };
    rows.iter().map(line).collect()
}

fn rate(value: Option<f64>) -> String {
    value.map_or("-".into(), |value| format!("{value:.3e}"))
}

fn heading(stretch: &Stretch, is_coded: bool) -> String {
    let Setting { scheme, antennas, modulation, snr_db, csit, channel, doppler_hz, predict, .. } = &stretch.setting;
    let modulation = if is_coded { "LDPC at an adaptive rate" } else { modulation };
    let channel = printable(channel);
    let waveform = if stretch.waveform == "ofdm" { " with OFDM" } else { "" };
    let doppler = if *doppler_hz > 0.0 { format!(", Doppler {doppler_hz} Hz") } else { String::new() };
    let users = if stretch.users.len() == 1 { "1 UE".into() } else { format!("{} UEs", stretch.users.len()) };
    let knowledge = format!("csit {csit}{}", if *predict { ", predicting" } else { "" });
    format!(
        "{scheme}, {antennas} antennas to {users}, {modulation}, {snr_db} dB, {channel}{waveform}{doppler}, {knowledge}"
    )
}

/// Why the BER stands above the theory, if it does and more than chance is at work.
fn gap_to_theory(Stretch { users, theory_omits, .. }: &Stretch) -> Option<String> {
    let excess = users.iter().filter_map(|user| Some(user.bit_errors as f64 - user.theory? * user.bits as f64));
    let words = |name: &&str| match *name {
        "sounding" => "sounding (the pilots are noisy; --csit genie has none)".into(),
        "no-csit" => "--csit none (the base station precodes for an unrelated channel)".into(),
        "gain-estimate" => "QAM's gain (each UE estimates it)".into(),
        "trace-rate-hz" => "the trace's motion within a frame".into(),
        "echoes" => "echoes that outlast the cyclic prefix".into(),
        flag => format!("--{flag}"),
    };
    let causes: Vec<String> = theory_omits.iter().map(words).collect();
    (excess.sum::<f64>() > 0.0 && !causes.is_empty())
        .then(|| format!("  The BER stands above theory because of {}.", causes.join(",\n  and of ")))
}

fn error_rates(stretch: &Stretch) -> Vec<String> {
    let mut rows = vec![["UE", "bits", "errors", "BER", "theory"].map(String::from).to_vec()];
    rows.extend(stretch.users.iter().map(|user| {
        let [bits, errors] = [user.bits, user.bit_errors].map(|count| HumanCount(count).to_string());
        vec![user.id.to_string(), bits, errors, rate(user.ber), rate(user.theory)]
    }));
    let mut lines = table(&rows);
    lines.extend(gap_to_theory(stretch));
    for User { id, bits, outage, outage_blocks, absent_frames, .. } in &stretch.users {
        if *absent_frames > 0 {
            lines.push(format!("  UE {id} was out of the cell for {} frames.", HumanCount(*absent_frames)));
        } else if *outage_blocks > 0 {
            let percent = 100.0 * outage;
            lines.push(format!(
                "  UE {id} was in outage for {percent:.1}% of its blocks: its link is dead, or the same as another's."
            ));
        } else if *bits == 0 {
            lines.push(format!("  UE {id} found no frame addressed to it."));
        }
    }
    lines
}

fn transfers(files: &[Transfer]) -> Vec<String> {
    let mut rows = vec![["UE", "bytes", "frames", "goodput", "bits/slot", "capacity"].map(String::from).to_vec()];
    rows.extend(files.iter().map(|file| {
        vec![
            file.id.to_string(),
            HumanCount(file.bytes).to_string(),
            HumanCount(file.frames).to_string(),
            format!("{:.1} Mbit/s", file.goodput_bits_per_second / 1e6),
            format!("{:.2}", file.bits_per_slot),
            format!("{:.2}", file.capacity_bits_per_slot),
        ]
    }));
    let names = ["file".into()].into_iter().chain(files.iter().map(|file| printable(&file.path)));
    table(&rows).into_iter().zip(names).map(|(line, name): (_, String)| format!("{line}  {name}")).collect()
}

fn messages(users: &[User]) -> Vec<String> {
    let mut lines = vec!["All that the UEs received, counted at the wire:".to_owned()];
    for User { id, received, .. } in users {
        let kinds = received
            .iter()
            .map(|(kind, count)| format!("{} {kind} ({})", HumanCount(count.messages), DecimalBytes(count.bytes)));
        lines.push(format!("  UE {id}: {}", kinds.collect::<Vec<_>>().join(", ")));
    }
    lines
}

fn coverage(&Coverage { played, matrices, playable, bits_to_cover }: &Coverage, last: &Stretch) -> String {
    if played == matrices {
        return format!("Played all {} matrices of the trace.", HumanCount(matrices));
    }
    let advice = match bits_to_cover {
        _ if played == playable => " It has more subcarriers than the waveform: --waveform flat plays them all.".into(),
        Some(bits) if last.waveform == "flat" => format!(" To cover them all, give --bits {bits}, or shorten --frame."),
        Some(bits) => format!(" To cover all its snapshots, give --bits {bits}."),
        None => String::new(),
    };
    let percent = 100.0 * played as f64 / matrices as f64;
    format!("Played {} of the trace's {} matrices ({percent:.1}%).{advice}", HumanCount(played), HumanCount(matrices))
}

pub fn render(report: &Report) -> String {
    let mut lines = Vec::new();
    let is_coded = !report.files.is_empty();
    if report.earlier_omitted > 0 {
        lines.extend([format!("The first {} settings are left out.", report.earlier_omitted), String::new()]);
    }
    for stretch in report.earlier.iter().chain([&report.last]) {
        let from = if report.earlier.is_empty() {
            String::new()
        } else {
            format!("From frame {}: ", stretch.setting.first_frame)
        };
        lines.extend([from + &heading(stretch, is_coded), String::new()]);
        if !is_coded {
            lines.extend(error_rates(stretch).into_iter().chain([String::new()]));
        }
    }
    if is_coded {
        lines.extend(transfers(&report.files).into_iter().chain([String::new()]));
    }
    lines.extend(messages(&report.last.users).into_iter().chain([String::new()]));
    lines.extend(report.trace.iter().map(|trace| coverage(trace, &report.last)));
    let Report { seconds, samples_per_second, sample_rate_hz, .. } = report;
    let (megasamples, pace) = (samples_per_second / 1e6, samples_per_second / sample_rate_hz);
    lines.push(format!("{seconds:.2} s, {megasamples:.1} Msample/s on each antenna, {pace:.2} times real time."));
    if let Some(timing) = &report.timing
        && let Some(late_frames) = timing.late_frames
    {
        let [median, p99] = [timing.latency_median_seconds, timing.latency_p99_seconds].map(|seconds| 1e3 * seconds);
        lines.push(format!("{late_frames} late frames. Latency: median {median:.2} ms, 99th percentile {p99:.2} ms."));
    }
    lines.join("\n")
}

/// What stands beside the progress bar.
pub fn running(Progress { ber, bytes, elapsed, .. }: Progress) -> String {
    match ber {
        Some(ber) => format!("BER {ber:.3e}"),
        None => format!("{}, {} of wall time", DecimalBytes(bytes), progress::goodput(bytes, elapsed)),
    }
}
