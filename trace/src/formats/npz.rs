//! NumPy's `.npz` format: a zip archive of `.npy` files.

use std::cell::RefCell;
use std::fs::File;
use std::io::{self, BufReader, Read};
use std::rc::Rc;

use zip::ZipArchive;
use zip::result::ZipError;

use super::foreign;
use super::npy::Header;
use crate::array::{Element, Node, Sink};
use crate::error::{Error, Result, refuse};
use crate::limits::{EntryCount, MAX_DEFLATE_RATIO};

/// The arrays of a converted trace of paths.
pub(crate) mod own {
    /// Holds the format's version.
    pub(crate) const VERSION: &str = "blindlink_paths_version";
    pub(crate) const LATEST: u8 = 1;
    pub(crate) const GAINS: &str = "gains";
    pub(crate) const DELAYS: &str = "delays_s";
    pub(crate) const FIRST_ARRIVALS: &str = "first_arrival_s";
}

pub(super) fn index(file: File) -> Result<Node> {
    let most_bytes = file.metadata()?.len().saturating_mul(MAX_DEFLATE_RATIO);
    let shared = Rc::new(RefCell::new(ZipArchive::new(BufReader::new(file)).map_err(damaged)?));
    let mut archive = shared.borrow_mut();
    let mut entries = EntryCount::default();
    let (mut members, mut advice) = (Vec::new(), None);
    for index in 0..archive.len() {
        entries.add(1)?;
        let mut member = archive.by_index(index).map_err(damaged)?;
        let name = String::from_utf8_lossy(member.name_raw()).into_owned();
        advice = advice.or(foreign::archive(&name));
        // The Finder adds a twin of each file that holds only its attributes.
        let Some(name) = name.strip_suffix(".npy").filter(|name| !name.starts_with("__MACOSX/")) else { continue };
        let header = Header::read(&mut member)?;
        let (archive, start) = (Rc::clone(&shared), header.bytes);
        let read = move |element: &Element, sink: &mut Sink| {
            let mut archive = archive.borrow_mut();
            let mut member = archive.by_index(index).map_err(damaged)?;
            io::copy(&mut member.by_ref().take(start), &mut io::sink())?;
            sink.read(element, &mut member)?;
            // Reaching the end is what verifies the checksum.
            if member.read(&mut [0])? > 0 {
                refuse!("the archive is damaged: an array is longer than its header says; save it again");
            }
            Ok(())
        };
        members.push((name.into(), header.into_node(member.size().min(most_bytes), read)?));
    }
    if members.is_empty() {
        refuse!("{}", advice.unwrap_or("it is a zip archive with no .npy in it; unpack it first"));
    }
    Ok(Node::Struct(members))
}

fn damaged(error: ZipError) -> Error {
    Error::Input(format!("the archive is cut off or damaged ({error}); save it again with numpy.savez"))
}
