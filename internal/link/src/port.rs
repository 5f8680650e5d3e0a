//! A session as a service holds it: on a frame's grid, with its files, through changes of format.

use std::path::PathBuf;
use std::time::Duration;

use blindlink_modem::{Format, Symbols};
use num_complex::Complex32;

use crate::{Config, Error, Layout, Role, Session};

/// How long a node waits for its disk over one file: enough for a sound one, and a fifth of the usual stall timeout.
const DISK_PATIENCE: Duration = Duration::from_millis(400);

/// The files that a node sends, and where it keeps those that it receives.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Transfers {
    /// A base station sends the k-th to user k. A UE sends them all.
    pub send: Vec<PathBuf>,
    /// User k's files go in its folder `ue<k>`. Without it, files are refused.
    pub receive_dir: Option<PathBuf>,
    /// Whether a received file may replace another.
    pub overwrite: bool,
    /// Whether threads read and write the files, as a node needs that must answer its cell in time.
    pub background: bool,
}

impl Transfers {
    /// Says which file cannot be sent, and why.
    pub fn check(&self) -> Result<(), Error> {
        self.send.iter().try_for_each(|path| Session::check_file(path))
    }

    /// Where the files of `user` are kept.
    pub fn folder(&self, user: usize) -> Option<PathBuf> {
        self.receive_dir.as_ref().map(|dir| dir.join(format!("ue{user}")))
    }
}

/// One end of one user's link.
#[derive(Debug)]
pub struct Port {
    session: Session,
    role: Role,
    format: Format,
    symbols: Vec<Complex32>,
}

/// What a connection depends on. Pilots, the gain span and the test stream's modulation may change under it.
fn essentials(format: &Format) -> Format {
    let mut essentials = *format;
    (essentials.pilot_slots, essentials.gain_span, essentials.modulation) = (0, 0, Format::default().modulation);
    essentials
}

impl Port {
    /// Queues this end's share of `transfers`.
    pub fn new(config: Config, format: &Format, transfers: &Transfers) -> Result<Self, Error> {
        let mut session = Session::new(config, format)?;
        for (index, path) in transfers.send.iter().enumerate() {
            if config.role == Role::Ue || index == config.user {
                session.send_file(path)?;
            }
        }
        if let Some(folder) = transfers.folder(config.user) {
            session.receive_into(&folder, transfers.overwrite)?;
        }
        if transfers.background {
            // A base station may have to wait for each of its users in one frame.
            let patience = DISK_PATIENCE / if config.role == Role::Ue { 1 } else { format.users as u32 };
            session.use_disk_in_background(patience).map_err(Error::Thread)?;
        }
        Ok(Self { session, role: config.role, format: *format, symbols: Vec::new() })
    }

    /// Says why the link cannot run in a format.
    pub fn check(format: &Format) -> Result<(), Error> {
        Layout::downlink(format).and(Layout::uplink(format)).map(drop)
    }

    /// Follows the cell to a format. If its frames are laid out otherwise, the file under way starts again.
    pub fn adopt(&mut self, format: &Format) -> Result<(), Error> {
        if essentials(&self.format) != essentials(format) {
            self.session.reformat(format)?;
        } else if self.format.gain_span != format.gain_span {
            self.session.adopt_gain_span(format)?;
        }
        self.format = *format;
        Ok(())
    }

    /// Sizes the buffer for the part that `sender` sends, and returns its grid and the link's first block in it.
    fn prepare(&mut self, sender: Role) -> ((usize, usize), usize) {
        let format = &self.format;
        let (grid, first_block) = match sender {
            Role::BaseStation => (format.grid(format.frame), format.sync_blocks),
            Role::Ue => (format.grid(format.uplink_slots * format.slot_samples()), 0),
        };
        self.symbols.resize(2 * (grid.0 * grid.1 - first_block), Complex32::ZERO);
        (grid, first_block)
    }

    /// Writes a frame, but for its sync word. `predicted_snr` is as in [`Session::transmit`].
    pub fn transmit(&mut self, frame: u64, predicted_snr: &[f32], out: &mut Symbols) {
        let ((rows, columns), first_block) = self.prepare(self.role);
        self.session.transmit(frame, predicted_snr, &mut self.symbols);
        out.reshape(rows, columns);
        out.copy_from(first_block, &self.symbols);
    }

    /// Takes a frame from the other end.
    ///
    /// # Panics
    /// If `heard` is not on the grid of the format that was last adopted.
    pub fn receive(&mut self, frame: u64, heard: &Symbols) {
        let (_, first_block) = self.prepare(if self.role == Role::Ue { Role::BaseStation } else { Role::Ue });
        heard.copy_to(first_block, &mut self.symbols);
        self.session.receive(frame, &self.symbols);
    }

    /// The files and packets.
    pub fn session(&mut self) -> &mut Session {
        &mut self.session
    }
}
