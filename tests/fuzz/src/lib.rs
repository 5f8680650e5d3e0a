//! What must hold for any channel file, whichever reader takes it.

use std::fs;

use blindlink_trace::{Error, LoadOptions, Loaded, Paths, Trace, Variable, inspect, load_any};
use tempfile::NamedTempFile;

/// Small, so that a mutated shape costs little time.
const MAX_BYTES: u64 = 1 << 18;
/// HDF5 is parsed by another project's crate.
const HDF5_SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";
/// Each variable costs one more pass over the file.
const MAX_VARIABLES_READ: usize = 4;

/// Bytes in a file that the library has taken for one of the wanted formats.
pub struct Sample {
    file: NamedTempFile,
    variables: Vec<Variable>,
}

impl Sample {
    /// `None` if the file is refused at once, or is in none of `formats`.
    pub fn open(bytes: &[u8], formats: &[&str]) -> Option<Self> {
        if bytes.windows(HDF5_SIGNATURE.len()).any(|window| window == HDF5_SIGNATURE) {
            return None;
        }
        let file = NamedTempFile::new().unwrap();
        fs::write(&file, bytes).unwrap();
        let contents = inspect(file.path(), &options(None, None)).inspect_err(assert_printable).ok()?;
        contents.variables.iter().for_each(assert_printable);
        formats.contains(&contents.format).then_some(Self { file, variables: contents.variables })
    }

    /// Loads the file, and checks the trace or the refusal.
    pub fn load(&self, options: &LoadOptions) -> Result<Loaded, Error> {
        let loaded = load_any(&[self.file.path().into()], options).inspect_err(assert_printable)?;
        loaded.notes().iter().for_each(assert_printable);
        let (count, powers) = match &loaded {
            Loaded::Response(trace) => {
                Trace::from_coefficients(trace.shape(), trace.coefficients().into()).expect("it can be played");
                (trace.coefficients().len(), trace.user_powers())
            }
            Loaded::Paths(paths) => {
                let delays_s = 0.0..=Paths::MAX_DELAY_S as f32;
                assert!(
                    each_path(paths)
                        .all(|(gain, delay)| gain.iter().all(|x| x.is_finite()) && delays_s.contains(&delay))
                );
                (each_path(paths).count(), paths.user_powers())
            }
        };
        assert!(8 * count as u64 <= MAX_BYTES, "{loaded:?} is over the limit");
        assert!(powers.iter().any(|&power| power > 0.0), "{loaded:?} is silent");
        Ok(loaded)
    }

    /// Loads the file as a user might: with no options, with those that it suggests, and variable by variable.
    pub fn traces(&self) -> Vec<(LoadOptions, Loaded)> {
        let plain = options(None, None);
        let (mut traces, mut tries) = (Vec::new(), Vec::new());
        match self.load(&plain) {
            Ok(trace) => traces.push((plain, trace)),
            Err(Error::NeedsOptions { suggestion, .. }) => {
                let after = |flag| suggestion.chunks(2).find(|pair| pair[0] == flag).map(|pair| pair[1].clone());
                let mut suggested = options(after("--variable"), after("--axes"));
                suggested.delays = after("--delays");
                tries.push(suggested);
            }
            Err(_) => {}
        }
        let arrays = self.variables.iter().filter(|variable| !variable.shape.is_empty());
        tries.extend(arrays.take(MAX_VARIABLES_READ).map(options_for));
        traces.extend(tries.into_iter().filter_map(|options| self.load(&options).ok().map(|trace| (options, trace))));
        traces
    }
}

fn options(variable: Option<String>, axes: Option<String>) -> LoadOptions {
    let mut options = LoadOptions::default();
    (options.variable, options.axes, options.max_bytes) = (variable, axes, MAX_BYTES);
    options
}

/// Options that fit a variable. Its shape picks the order of the axes, so that the fuzzer steers that too.
fn options_for(Variable { name, shape, kind, .. }: &Variable) -> LoadOptions {
    let mut axes = vec!["ue", "bs", "time", "subcarrier", "user"];
    let mut name = name.clone();
    match (*kind, shape.contains(&2)) {
        ("complex", _) => {}
        (_, true) => axes.insert(0, "reim"),
        (_, false) => name = format!("{name},{name}"),
    }
    axes.resize(shape.len(), "_");
    axes.rotate_left(shape.iter().map(|length| length % shape.len()).sum::<usize>() % shape.len());
    if let Some(place) = axes.iter().position(|&axis| axis == "reim") {
        axes.swap(place, shape.iter().position(|&length| length == 2).unwrap());
    }
    options(Some(name), Some(axes.join(",")))
}

/// The gain's parts and the delay of every path between any two antennas.
fn each_path(paths: &Paths) -> impl Iterator<Item = ([f32; 2], f32)> {
    let [times, users, antennas, ue_antennas, _] = paths.shape().lengths();
    (0..times * users * antennas * ue_antennas).flat_map(move |link| {
        let (time, user) = (link % times, link / times % users);
        let (bs, ue) = (link / times / users % antennas, link / times / users / antennas);
        let gains = paths.gains(time, user, bs, ue).iter().map(|gain| [gain.re, gain.im]);
        gains.zip(paths.delays_s(time, user, bs, ue).iter().copied())
    })
}

/// Text from a file must not steer the terminal.
fn assert_printable(text: &impl ToString) {
    let text = text.to_string();
    assert!(!text.contains(char::is_control), "{text:?} holds a control character");
}

/// Two ways of storing the same data must give the same trace.
#[track_caller]
pub fn assert_same(trace: &Loaded, twin: Result<Loaded, Error>) {
    let twin = twin.unwrap_or_else(|error| panic!("{trace:?} loads, but its twin does not: {error}"));
    let same = match (trace, &twin) {
        (Loaded::Response(a), Loaded::Response(b)) => a.shape() == b.shape() && a.coefficients() == b.coefficients(),
        _ => *trace == twin,
    };
    assert!(same, "{trace:?} is not {twin:?}");
}
