//! Seeded schedules of joins, losses, stalls and restarts. `SCHEDULES` sets their number.

use std::fs;
use std::path::Path;
use std::time::Duration;

use blindlink_bs::BaseStation;
use blindlink_channel::{ChannelConfig, Csit, Model};
use blindlink_channel_emu::{Cell, Config};
use blindlink_link::Transfers;
use blindlink_mimo::Scheme;
use blindlink_modem::Format;
use blindlink_node::Node;
use blindlink_proto::v1::{self, ChangeRequest};
use blindlink_ue::Ue;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::world::{Process, World};

const FAULTS: usize = 8;
/// A healthy cell needs a few hundred, and one that waits out every timeout a few more.
const STEPS_TO_HEAL: usize = 20_000;
/// One schedule in this many carries files, which costs far more than the test stream.
const FILES_EVERY: u64 = 8;

struct Plan<'a> {
    config: Config,
    /// Where the files are, if there are any.
    folder: Option<&'a Path>,
}

fn contents(user: usize) -> Vec<u8> {
    (0..2000usize).map(|at| ((at * at + user).wrapping_mul(2_654_435_761) >> 13) as u8).collect()
}

impl<'a> Plan<'a> {
    /// A cell so clean that a single wrong bit is a fault of the cores.
    fn new(users: usize, folder: Option<&'a Path>) -> Self {
        let (mut format, mut channel) = (Format::default(), ChannelConfig::default());
        let frame = if folder.is_some() { 768 } else { 32 };
        (format.users, format.frame, format.gain_span, format.uplink_slots) = (users, frame, frame, 768);
        format.pilot_slots = 2;
        (channel.model, channel.snr_db, channel.csit) = (Model::Awgn, 40.0, Csit::Sounded);
        let mut config = Config::new(format, channel);
        config.stall_timeout = Duration::from_millis(500);
        Self { config, folder }
    }

    fn base_station(&self, rng: &mut StdRng) -> Process<BaseStation> {
        let mut config = blindlink_bs::Config::new(Scheme::Ic);
        config.link = self.folder.map(|folder| {
            let mut transfers = Transfers::default();
            transfers.send = (0..self.config.format.users).map(|user| folder.join(user.to_string())).collect();
            transfers
        });
        Process::new(BaseStation::new(config).unwrap(), rng)
    }

    fn ue(&self, id: usize, rng: &mut StdRng) -> Process<Ue> {
        let mut config = blindlink_ue::Config::new(id as u32);
        config.transfers.receive_dir = self.folder.map(Path::to_owned);
        Process::new(Ue::new(config).unwrap(), rng)
    }

    fn strike(&self, world: &mut World) {
        let World { cell, base_station, ues, rng, .. } = world;
        let (id, noticed) = (rng.random_range(0..ues.len()), rng.random());
        match rng.random_range(0..9) {
            0 => ues[id].disconnect(cell, noticed),
            1 => base_station.disconnect(cell, noticed),
            2 => ues[id].frozen ^= true,
            3 => base_station.frozen ^= true,
            4 => {
                ues[id].disconnect(cell, noticed);
                ues[id] = self.ue(id, rng);
            }
            5 => {
                base_station.disconnect(cell, noticed);
                *base_station = self.base_station(rng);
            }
            6 => world.restart_emulator(&self.config),
            7 => (0..10).for_each(|_| world.wait(Duration::from_millis(100))),
            _ => {
                let modulation = [v1::Modulation::Bpsk, v1::Modulation::Qpsk, v1::Modulation::Psk8][id % 3].into();
                let csit = if noticed { v1::Csit::Genie } else { v1::Csit::Sounded }.into();
                cell.change(ChangeRequest { modulation: Some(modulation), csit: Some(csit), ..Default::default() })
                    .unwrap();
            }
        }
    }

    /// Whether the file of `user` has arrived. It must be whole whenever it is there.
    fn has_arrived(&self, user: usize) -> bool {
        let Some(folder) = self.folder else { return true };
        fs::read(folder.join(format!("ue{user}/{user}"))).inspect(|kept| assert!(*kept == contents(user))).is_ok()
    }
}

fn run_schedule(seed: u64, damage: f64) {
    let mut rng = StdRng::seed_from_u64(seed);
    let users = rng.random_range(1..=3);
    let folder = seed.is_multiple_of(FILES_EVERY).then(|| tempfile::tempdir().unwrap());
    let plan = Plan::new(users, folder.as_ref().map(|folder| folder.path()));
    for (folder, user) in plan.folder.iter().flat_map(|folder| (0..users).map(move |user| (folder, user))) {
        fs::write(folder.join(user.to_string()), contents(user)).unwrap();
    }
    let (base_station, ues) = (plan.base_station(&mut rng), (0..users).map(|id| plan.ue(id, &mut rng)).collect());
    let mut world =
        World { cell: Cell::new(&plan.config).unwrap(), base_station, ues, rng, damage, now: Duration::ZERO };
    let assert_no_wrong_bit = |world: &World| {
        assert!(damage > 0.0 || world.ues.iter().all(|ue| ue.core.totals().bit_errors == 0), "a bit was wrong");
        (0..users).for_each(|user| _ = plan.has_arrived(user));
    };
    for _ in 0..FAULTS {
        let steps = world.rng.random_range(0..if folder.is_some() { 150 } else { 50 });
        (0..steps).for_each(|_| world.step());
        assert_no_wrong_bit(&world);
        plan.strike(&mut world);
    }

    if damage > 0.0 {
        // A garbled format or offer is believed until the next connection, and a garbled id may unseat a file.
        world.damage = 0.0;
        world.restart_emulator(&plan.config);
        world.base_station = plan.base_station(&mut world.rng);
    }
    world.base_station.frozen = false;
    world.ues.iter_mut().for_each(|ue| ue.frozen = false);
    let targets: Vec<_> = world.ues.iter().map(|ue| ue.core.totals().frames + 8).collect();
    let is_healed = |world: &mut World| {
        let mut ports = world.base_station.core.ports().iter_mut();
        ports.all(|port| port.session().progress().files_waiting == 0)
            && world.ues.iter().zip(&targets).all(|(ue, target)| ue.core.totals().frames >= *target)
            && (0..users).all(|user| plan.has_arrived(user))
    };
    let healed = (0..STEPS_TO_HEAL).any(|_| {
        world.step();
        is_healed(&mut world)
    });
    assert!(healed, "the cell is stuck: {:#?}", world.cell.status());
    assert_no_wrong_bit(&world);
}

fn run_schedules(damage: f64) {
    for seed in 0..std::env::var("SCHEDULES").map_or(300, |count| count.parse().unwrap()) {
        assert!(std::panic::catch_unwind(|| run_schedule(seed, damage)).is_ok(), "with seed {seed}");
    }
}

#[test]
fn no_schedule_ends_in_a_deadlock_a_long_queue_or_a_wrong_byte() {
    run_schedules(0.0);
}

#[test]
fn no_garbled_message_crashes_a_core_or_damages_a_file() {
    run_schedules(0.05);
}
