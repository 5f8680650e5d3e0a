//! What must hold for any channel file, whichever reader takes it.
//!
//! A panic is a failure even where the library would turn it into an error, because libFuzzer's hook aborts first.

use std::fs;

use blindlink_trace::{Error, LoadOptions, Trace, Variable, inspect, load};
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
    pub fn load(&self, options: &LoadOptions) -> Result<Trace, Error> {
        let trace = load(&[self.file.path().into()], options).inspect_err(assert_printable)?;
        trace.notes().iter().for_each(assert_printable);
        assert!(size_of_val(trace.coefficients()) as u64 <= MAX_BYTES, "{trace:?} is over the limit");
        Trace::from_coefficients(trace.shape(), trace.coefficients().into()).expect("a loaded trace can be played");
        assert!(trace.user_powers().iter().any(|&power| power > 0.0), "{trace:?} is silent");
        Ok(trace)
    }

    /// Loads the file as a user might: with no options, with those that it suggests, and variable by variable.
    pub fn traces(&self) -> Vec<(LoadOptions, Trace)> {
        let plain = options(None, None);
        let (mut traces, mut tries) = (Vec::new(), Vec::new());
        match self.load(&plain) {
            Ok(trace) => traces.push((plain, trace)),
            Err(Error::NeedsOptions { suggestion, .. }) => {
                let after = |flag| suggestion.chunks(2).find(|pair| pair[0] == flag).map(|pair| pair[1].clone());
                tries.push(options(after("--variable"), after("--axes")));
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

/// Text from a file must not steer the terminal.
fn assert_printable(text: &impl ToString) {
    let text = text.to_string();
    assert!(!text.contains(char::is_control), "{text:?} holds a control character");
}

/// Two ways of storing the same data must give the same trace.
#[track_caller]
pub fn assert_same(trace: &Trace, twin: Result<Trace, Error>) {
    let twin = twin.unwrap_or_else(|error| panic!("{trace:?} loads, but its twin does not: {error}"));
    assert!(trace.shape() == twin.shape() && trace.coefficients() == twin.coefficients(), "{trace:?} is not {twin:?}");
}
