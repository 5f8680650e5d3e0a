//! From file names to a trace.

use std::path::{Path, PathBuf};
use std::thread;

use crate::clean::clean;
use crate::error::{Error, Result, refuse};
use crate::formats::{self, Content};
use crate::limits::{check_size, zeroed};
use crate::options::LoadOptions;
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

/// Reads a trace from one file, or from one file for each user, and drops its unusable subcarriers and snapshots.
/// The result has every antenna and user, and is not normalised.
///
/// # Errors
/// [`Error::NeedsOptions`] if the array or its axes cannot be known, and otherwise [`Error::Input`].
pub fn load(paths: &[PathBuf], options: &LoadOptions) -> Result<Trace> {
    let read = |path: &Path| guarded(path, || read_file(path, options));
    match paths {
        [] => refuse!("name a trace file"),
        [path] => clean(read(path)?).map_err(|error| error.in_file(path)),
        _ => {
            let mut users = Vec::new();
            let mut bytes = 0;
            for path in paths {
                let user = first_user(read(path)?, path)?;
                bytes += size_of_val(user.coefficients()) as u64;
                check_size(bytes, options.max_bytes).map_err(|error| error.in_file(path))?;
                users.push(user);
            }
            clean(join(users, paths)?)
        }
    }
}

fn read_file(path: &Path, options: &LoadOptions) -> Result<Trace> {
    let format = formats::detect(path)?;
    match format.open(path, options.max_bytes)? {
        Content::Arrays(root) => select::read(&root, options),
        Content::Records(read) => {
            let mut trace = read(path, options.max_bytes)?;
            if options.variable.is_some() || options.axes.is_some() {
                trace.notes.push(format!("`variable` and `axes` do not apply to this {}", format.name()));
            }
            Ok(trace)
        }
    }
}

/// Runs a reader on a stack of its own, so that a panic in another project's parser becomes an error.
fn guarded<T: Send>(path: &Path, read: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    thread::scope(|scope| {
        let reader = thread::Builder::new().stack_size(READER_STACK_BYTES).spawn_scoped(scope, read)?;
        reader.join().unwrap_or_else(|_| refuse!("the reader failed on it, so it is probably damaged"))
    })
    .map_err(|error: Error| error.in_file(path))
}

fn first_user(mut trace: Trace, path: &Path) -> Result<Trace> {
    if trace.shape.users > 1 {
        trace.notes.push(format!("took the first of its {} users, since each file is one user", trace.shape.users));
        trace.select(trace.shape.antennas, 1)?;
    }
    for note in &mut trace.notes {
        *note = format!("{}: {note}", path.display());
    }
    Ok(trace)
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
