//! Which UE a packet is for. Like a switch, the base station learns the addresses that each UE sends from, and gives
//! every UE the packets for an address that it does not know.

use std::collections::{HashMap, VecDeque};
use std::net::IpAddr;

/// A UE that sends from more addresses than this has to teach them again. The others keep theirs.
const MAX_ADDRESSES_EACH: usize = 4096;
const REMEMBERED_FLOODS: usize = 64;

/// What routing needs of an IPv4 or IPv6 header.
#[derive(Clone, Copy)]
struct Envelope {
    source: IpAddr,
    destination: IpAddr,
    hops_left: u8,
}

impl Envelope {
    fn read(packet: &[u8]) -> Option<Self> {
        fn at<const BYTES: usize>(packet: &[u8], start: usize) -> Option<[u8; BYTES]> {
            packet.get(start..)?.first_chunk().copied()
        }
        let (source, destination, hops_left) = match packet.first()? >> 4 {
            4 => (at::<4>(packet, 12)?.into(), at::<4>(packet, 16)?.into(), packet[8]),
            6 => (at::<16>(packet, 8)?.into(), at::<16>(packet, 24)?.into(), packet[7]),
            _ => return None,
        };
        Some(Self { source, destination, hops_left })
    }

    fn is_forwarded_copy_of(&self, original: &Self) -> bool {
        (self.source, self.destination) == (original.source, original.destination)
            && self.hops_left < original.hops_left
    }
}

#[derive(Default)]
pub struct Routes {
    owners: HashMap<IpAddr, usize>,
    /// For each user, the addresses learned since it was last forgotten.
    learned: HashMap<usize, usize>,
    floods: VecDeque<Envelope>,
}

impl Routes {
    /// Learns from a packet of `user`'s, and says whether to pass it on.
    ///
    /// A UE whose host forwards packets returns a flooded one that is not for it. Passed on, it would be flooded again.
    pub fn admit(&mut self, user: usize, packet: &[u8]) -> bool {
        let Some(envelope) = Envelope::read(packet) else { return false };
        if self.floods.iter().any(|flooded| envelope.is_forwarded_copy_of(flooded)) {
            return false;
        }
        let source = envelope.source;
        if !source.is_multicast() && self.owners.get(&source) != Some(&user) {
            if self.learned.get(&user) == Some(&MAX_ADDRESSES_EACH) {
                self.forget(user);
            }
            self.owners.insert(source, user);
            self.floods.retain(|flooded| flooded.destination != source);
            *self.learned.entry(user).or_default() += 1;
        }
        true
    }

    /// The user that a packet is for, or `None` if all are to have it.
    pub fn route(&mut self, packet: &[u8]) -> Option<usize> {
        let envelope = Envelope::read(packet)?;
        let owner = self.owners.get(&envelope.destination).copied();
        if owner.is_none() {
            self.floods.push_front(envelope);
            self.floods.truncate(REMEMBERED_FLOODS);
        }
        owner
    }

    pub fn forget(&mut self, user: usize) {
        self.owners.retain(|_, owner| *owner != user);
        self.learned.remove(&user);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn packet(source: &str, destination: &str, hops_left: u8) -> Vec<u8> {
        match (source.parse().unwrap(), destination.parse().unwrap()) {
            (IpAddr::V4(from), IpAddr::V4(to)) => {
                [&[0x45, 0, 0, 20, 0, 0, 0, 0, hops_left, 59, 0, 0][..], &from.octets(), &to.octets()].concat()
            }
            (IpAddr::V6(from), IpAddr::V6(to)) => {
                [&[0x60, 0, 0, 0, 0, 0, 59, hops_left][..], &from.octets(), &to.octets()].concat()
            }
            _ => unreachable!("a packet is of one family"),
        }
    }

    #[test]
    fn an_address_is_flooded_until_it_is_heard_and_then_follows_its_ue() {
        for [station, ue, group] in [["10.0.0.1", "10.0.0.2", "224.0.0.1"], ["fd::1", "fd::2", "ff02::1"]] {
            let (mut routes, down) = (Routes::default(), packet(station, ue, 64));
            assert_eq!(routes.route(&down), None);
            assert!(!routes.admit(0, &packet(station, ue, 63)), "a UE returned the flooded packet");
            for user in [1, 0] {
                assert!(routes.admit(user, &packet(ue, station, 64)));
                assert_eq!(routes.route(&down), Some(user));
            }
            assert!(routes.admit(1, &packet(station, ue, 2)), "the flood is forgotten once its address is known");
            routes.admit(1, &packet(group, station, 64));
            assert_eq!(routes.route(&packet(station, group, 64)), None);
            routes.forget(0);
            assert_eq!(routes.route(&down), None);
            assert!((0..down.len()).all(|cut| !routes.admit(0, &down[..cut]) && routes.route(&down[..cut]).is_none()));
        }
    }

    #[test]
    fn a_ue_with_endless_addresses_displaces_only_its_own() {
        let mut routes = Routes::default();
        routes.admit(0, &packet("fd::2", "fd::1", 64));
        (0..10_000).for_each(|host| assert!(routes.admit(1, &packet(&format!("fe::{host:x}"), "fd::1", 64))));
        assert!(routes.owners.len() <= MAX_ADDRESSES_EACH + 1);
        assert_eq!(routes.route(&packet("fd::1", "fd::2", 64)), Some(0));
    }
}
