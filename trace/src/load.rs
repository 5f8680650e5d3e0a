//! From file names to a trace.

use std::path::{Path, PathBuf};
use std::thread;

use crate::clean::clean;
use crate::error::{Error, Result, refuse};
use crate::formats::{self, Content};
use crate::limits::{check_size, zeroed};
use crate::loaded::Loaded;
use crate::options::LoadOptions;
use crate::paths::Paths;
use crate::select::{self, Variable};
use crate::trace::{Shape, Trace};

/// Enough for the deepest tree that an HDF5 header can claim. Only the part that is used costs memory.
const READER_STACK_BYTES: usize = 64 << 20;

/// What a file holds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Contents {
    /// `npy`, `npz`, `mat4`, `mat5`, `mat73`, `hdf5`, `intel5300`, `atheros` or `table`.
    pub format: &'static str,
    /// That format in words, for a person.
    pub description: &'static str,
    /// Its variables. Tables and Wi-Fi logs have none.
    pub variables: Vec<Variable>,
}

/// Names a file's format and lists its variables.
///
/// # Errors
/// If the file is unreadable, damaged, of no known format, or decodes to more than `options` allow.
pub fn inspect(path: &Path, options: &LoadOptions) -> Result<Contents> {
    guarded(path, || {
        let format = formats::detect(path)?;
        let variables = match format.open(path, options.max_bytes)? {
            Content::Arrays(root) => select::list(&root),
            Content::Records(_) => Vec::new(),
        };
        Ok(Contents { format: format.id(), description: format.name(), variables })
    })
}

/// Reads a frequency response from one file, or from one file for each user, and drops its unusable subcarriers and
/// snapshots. The result has every antenna and user, and is not normalised.
///
/// # Errors
/// [`Error::NeedsOptions`] if the array or its axes cannot be known, and otherwise [`Error::Input`], also for paths.
pub fn load(paths: &[PathBuf], options: &LoadOptions) -> Result<Trace> {
    match load_any(paths, options)? {
        Loaded::Response(trace) => Ok(trace),
        Loaded::Paths(_) => refuse!("{} holds paths, and no frequency response: use load_any", paths[0].display()),
    }
}

/// Reads a frequency response as [`load`] does, or paths. Those keep the file's number of UE antennas.
///
/// # Errors
/// [`Error::NeedsOptions`] if the array, its axes or the delays' unit cannot be known, and otherwise [`Error::Input`].
pub fn load_any(files: &[PathBuf], options: &LoadOptions) -> Result<Loaded> {
    let read = |file: &Path| guarded(file, || read_file(file, options));
    if let [file] = files {
        return match read(file)? {
            Loaded::Response(trace) => clean(trace, options).map(Loaded::Response).map_err(|error| error.in_file(file)),
            paths @ Loaded::Paths(_) => Ok(paths),
        };
    }
    let (mut responses, mut tracks, mut bytes) = (Vec::new(), Vec::new(), 0);
    for file in files {
        match first_user(read(file)?, file)? {
            Loaded::Response(user) => {
                bytes += size_of_val(user.coefficients());
                responses.push(user);
            }
            Loaded::Paths(user) => {
                bytes += size_of_val(&user.gains[..]);
                tracks.push(vec![(0, user)]);
            }
        }
        check_size(bytes as u64, options.max_bytes).map_err(|error| error.in_file(file))?;
    }
    match (responses.len(), tracks.len()) {
        (0, 0) => refuse!("name a trace file"),
        (_, 0) => clean(join(responses, files)?, options).map(Loaded::Response),
        (0, _) => {
            let mut paths = Paths::joined(&tracks, options.max_bytes)?;
            paths.notes.splice(..0, tracks.into_iter().flatten().flat_map(|(_, user)| user.notes));
            Ok(Loaded::Paths(paths))
        }
        _ => refuse!("the users' files must agree, but some hold paths and others a frequency response"),
    }
}

/// Whether [`load_any`] would give paths, told without reading the file's values.
#[doc(hidden)]
pub fn holds_paths(file: &Path, options: &LoadOptions) -> Result<bool> {
    guarded(file, || match formats::detect(file)?.open(file, options.max_bytes)? {
        Content::Arrays(root) => select::holds_paths(&root, options),
        Content::Records(_) => Ok(false),
    })
}

fn read_file(path: &Path, options: &LoadOptions) -> Result<Loaded> {
    let format = formats::detect(path)?;
    match format.open(path, options.max_bytes)? {
        Content::Arrays(root) => select::read(&root, options),
        Content::Records(_) if options.delays.is_some() => {
            refuse!("this {} holds a frequency response, and no paths: remove `delays`", format.name())
        }
        Content::Records(read) => {
            let mut trace = read(path, options)?;
            if options.variable.is_some() || options.axes.is_some() {
                trace.notes.push(format!("`variable` and `axes` do not apply to this {}", format.name()));
            }
            Ok(Loaded::Response(trace))
        }
    }
}

/// Runs a reader on a stack of its own, so that a panic in another project's parser becomes an error.
fn guarded<T: Send>(path: &Path, read: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    // The fuzzer wants the panic, and would spend most of its time waiting for threads.
    if cfg!(fuzzing) {
        return read().map_err(|error| error.in_file(path));
    }
    thread::scope(|scope| {
        let reader = thread::Builder::new().stack_size(READER_STACK_BYTES).spawn_scoped(scope, read)?;
        reader.join().unwrap_or_else(|_| refuse!("the reader failed on it, so it is probably damaged"))
    })
    .map_err(|error: Error| error.in_file(path))
}

fn first_user(mut loaded: Loaded, path: &Path) -> Result<Loaded> {
    let (users, notes) = match &mut loaded {
        Loaded::Response(trace) => {
            let shape = trace.shape;
            trace.select(shape.antennas, 1)?;
            (shape.users, &mut trace.notes)
        }
        Loaded::Paths(paths) => {
            let shape = paths.shape;
            paths.select(shape.antennas, 1, shape.ue_antennas)?;
            (shape.users, &mut paths.notes)
        }
    };
    if users > 1 {
        notes.push(format!("took the first of its {users} users, since each file is one user"));
    }
    notes.iter_mut().for_each(|note| *note = format!("{}: {note}", path.display()));
    Ok(loaded)
}

fn join(users: Vec<Trace>, paths: &[PathBuf]) -> Result<Trace> {
    let mut shape = Shape { users: users.len(), ..users[0].shape };
    for (Trace { shape: own, .. }, path) in users.iter().zip(paths) {
        if (own.subcarriers, own.antennas) != (shape.subcarriers, shape.antennas) {
            refuse!(
                "the users' files must agree: {} has {} subcarriers and {} base-station antennas, but {} has {} and {}",
                paths[0].display(),
                shape.subcarriers,
                shape.antennas,
                path.display(),
                own.subcarriers,
                own.antennas
            );
        }
        shape.time = shape.time.min(own.time);
    }
    let mut joined = Trace { shape, coefficients: zeroed(shape.matrices() * shape.matrix_len())?, notes: Vec::new() };
    let link_len = shape.antennas * 2;
    for (index, (user, path)) in users.into_iter().zip(paths).enumerate() {
        let matrices = joined.coefficients.chunks_exact_mut(shape.matrix_len());
        for (matrix, link) in matrices.zip(user.coefficients.chunks_exact(link_len)) {
            matrix[index * link_len..][..link_len].copy_from_slice(link);
        }
        joined.notes.extend(user.notes);
        if user.shape.time > shape.time {
            let (path, had, has) = (path.display(), user.shape.time, shape.time);
            joined.notes.push(format!("{path}: cut from {had} snapshots to {has}, the length of the shortest file"));
        }
    }
    Ok(joined)
}
