//! Why a node has no TUN device.
#![allow(missing_docs, reason = "each message says what its case means")]

use std::io;
use std::net::IpAddr;

use super::config::{Cidr, MAX_NAME_BYTES};

#[derive(Debug, thiserror::Error)]
pub enum TunError {
    #[error(
        "`tun` is {0:?}, but a device's name is 1 to {MAX_NAME_BYTES} letters, digits, '-', '_' or '.', such as bl0"
    )]
    Name(String),
    #[error("`tun-address`: {0:?} is not an address with a prefix, such as 10.77.0.1/24 or fd77::1/64")]
    Address(String),
    #[error("`tun-address`: the prefix of {text:?} must be from 1 to {most}")]
    Prefix { text: String, most: u8 },
    #[error("`tun-address`: {0} cannot be a device's own address: choose one such as 10.77.0.1")]
    NotAHost(IpAddr),
    #[error("`tun-address` takes one IPv4 address: add the others with `ip address add`")]
    SecondIpv4,
    #[error("`tun` needs Linux: run this node in a container or a virtual machine")]
    NotLinux,
    #[error("the device {0} is in use: give `tun` another name")]
    InUse(String),
    #[error("{0} is not a plain TUN device: give `tun` a new name")]
    OtherKind(String),
    #[error(
        "cannot open /dev/net/tun: {0}. `tun` needs that file and the privilege CAP_NET_ADMIN: run as root after \
         `modprobe tun`, or in Docker with --cap-add NET_ADMIN --device /dev/net/tun"
    )]
    NoDriver(io::Error),
    #[error(
        "cannot {action}: that needs the privilege CAP_NET_ADMIN. Run as root, or in Docker with --cap-add NET_ADMIN \
         --device /dev/net/tun, or have root make the device first: ip tuntap add dev NAME mode tun user $USER"
    )]
    NoPrivilege { action: String },
    #[error("cannot give {name} the address {cidr}: IPv6 is off here (see net.ipv6.conf.default.disable_ipv6)")]
    NoIpv6 { name: String, cidr: Cidr },
    #[error("cannot {action}: {cause}")]
    Io { action: String, cause: io::Error },
}

impl TunError {
    pub(super) fn during(action: String, cause: io::Error) -> Self {
        if cause.kind() == io::ErrorKind::PermissionDenied {
            Self::NoPrivilege { action }
        } else {
            Self::Io { action, cause }
        }
    }

    pub(crate) fn is_input(&self) -> bool {
        !matches!(self, Self::NoDriver(_) | Self::NoPrivilege { .. } | Self::NoIpv6 { .. } | Self::Io { .. })
    }
}
