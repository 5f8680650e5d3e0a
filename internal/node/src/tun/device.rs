//! Linux's TUN device, by the ioctls of netdevice(7). They need no `ip` program, which a container may lack.

use std::fs::File;
use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, UdpSocket};
use std::os::fd::AsRawFd;
use std::os::unix::fs::OpenOptionsExt;

use super::TunError;
use super::config::Cidr;

/// Makes the device, or takes the one that has this name. Reading it never blocks.
pub fn open(name: &str, addresses: &[Cidr]) -> Result<File, TunError> {
    let device = File::options().read(true).write(true).custom_flags(libc::O_NONBLOCK).open("/dev/net/tun");
    let device = device.map_err(TunError::NoDriver)?;
    let flags = (libc::IFF_TUN | libc::IFF_NO_PI) as u16;
    Request::named(name, &flags.to_ne_bytes()).send(&device, libc::TUNSETIFF).map_err(|error| match error.kind() {
        io::ErrorKind::ResourceBusy => TunError::InUse(name.into()),
        io::ErrorKind::InvalidInput => TunError::OtherKind(name.into()),
        _ => TunError::during(format!("open the TUN device {name}"), error),
    })?;
    if !addresses.is_empty() {
        bring_up(name).map_err(|error| TunError::during(format!("bring {name} up"), error))?;
    }
    for cidr in addresses {
        let added = match cidr.address {
            IpAddr::V4(address) => set_ipv4(name, address, cidr.prefix_bits),
            IpAddr::V6(address) => add_ipv6(name, address, cidr.prefix_bits),
        };
        added.map_err(|error| match error.raw_os_error() {
            Some(libc::EACCES | libc::EAFNOSUPPORT) if cidr.address.is_ipv6() => {
                TunError::NoIpv6 { name: name.into(), cidr: *cidr }
            }
            _ => TunError::during(format!("give {name} the address {cidr}"), error),
        })?;
    }
    Ok(device)
}

/// The kernel takes these requests through any socket of the address's family. Nothing is sent on it.
fn socket(family: impl Into<IpAddr>) -> io::Result<UdpSocket> {
    UdpSocket::bind((family.into(), 0))
}

fn bring_up(name: &str) -> io::Result<()> {
    let socket = socket(Ipv4Addr::UNSPECIFIED)?;
    let flags = u16::from_ne_bytes(Request::named(name, &[]).send(&socket, libc::SIOCGIFFLAGS as _)?.value());
    Request::named(name, &(flags | libc::IFF_UP as u16).to_ne_bytes()).send(&socket, libc::SIOCSIFFLAGS as _).map(drop)
}

fn set_ipv4(name: &str, address: Ipv4Addr, prefix_bits: u8) -> io::Result<()> {
    let (socket, mask) = (socket(Ipv4Addr::UNSPECIFIED)?, Ipv4Addr::from_bits(u32::MAX << (32 - prefix_bits)));
    for (command, value) in [(libc::SIOCSIFADDR, address), (libc::SIOCSIFNETMASK, mask)] {
        // A sockaddr_in: family, port and address.
        let value = [&(libc::AF_INET as u16).to_ne_bytes()[..], &[0; 2], &value.octets()].concat();
        Request::named(name, &value).send(&socket, command as _)?;
    }
    Ok(())
}

fn add_ipv6(name: &str, address: Ipv6Addr, prefix_bits: u8) -> io::Result<()> {
    let socket = socket(Ipv6Addr::UNSPECIFIED)?;
    let index: [u8; 4] = Request::named(name, &[]).send(&socket, libc::SIOCGIFINDEX as _)?.value();
    let request = Request::new(address.octets(), &[u32::from(prefix_bits).to_ne_bytes(), index].concat());
    match request.send(&socket, libc::SIOCSIFADDR as _) {
        Err(error) if error.kind() != io::ErrorKind::AlreadyExists => Err(error),
        _ => Ok(()),
    }
}

/// The bytes of an `ifreq`, which starts with a name, or of an `in6_ifreq`, which starts with an address.
#[repr(C, align(8))]
struct Request {
    head: [u8; libc::IFNAMSIZ],
    value: [u8; size_of::<libc::ifreq>() - libc::IFNAMSIZ],
}

impl Request {
    fn new(head: [u8; libc::IFNAMSIZ], value: &[u8]) -> Self {
        Self { head, value: padded(value) }
    }

    fn named(name: &str, value: &[u8]) -> Self {
        Self::new(padded(name.as_bytes()), value)
    }

    fn value<const BYTES: usize>(&self) -> [u8; BYTES] {
        std::array::from_fn(|at| self.value[at])
    }

    /// Returns the request as the kernel has filled it in.
    #[expect(unsafe_code, reason = "the standard library has no ioctl")]
    fn send(mut self, target: &impl AsRawFd, command: libc::Ioctl) -> io::Result<Self> {
        // SAFETY: the descriptor is open, and each command of this file reads or writes at most one `ifreq`, whose size
        // `self` has. None follows a pointer inside it, and any bytes are a valid `Request`.
        let status = unsafe { libc::ioctl(target.as_raw_fd(), command, &raw mut self) };
        if status < 0 { Err(io::Error::last_os_error()) } else { Ok(self) }
    }
}

fn padded<const BYTES: usize>(start: &[u8]) -> [u8; BYTES] {
    std::array::from_fn(|at| start.get(at).copied().unwrap_or(0))
}
