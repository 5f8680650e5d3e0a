//! Which device a node opens, and its addresses.

use std::fmt;
use std::net::IpAddr;

use blindlink_link::Role;

use super::TunError;

/// The kernel's limit.
pub(super) const MAX_NAME_BYTES: usize = 15;

/// A device's name and addresses, checked.
#[derive(Clone, Debug)]
pub struct Config {
    pub(super) role: Role,
    pub(super) name: String,
    pub(super) addresses: Vec<Cidr>,
}

impl Config {
    /// Each of `addresses` may hold several, parted by commas. With any, the device is also brought up.
    pub fn new(role: Role, name: String, addresses: &[String]) -> Result<Self, TunError> {
        let addresses: Vec<_> =
            addresses.iter().flat_map(|text| text.split(',')).map(Cidr::parse).collect::<Result<_, _>>()?;
        if addresses.iter().filter(|cidr| cidr.address.is_ipv4()).count() > 1 {
            return Err(TunError::SecondIpv4);
        }
        let is_plain = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte));
        if !is_plain || !(1..=MAX_NAME_BYTES).contains(&name.len()) || matches!(&*name, "." | "..") {
            return Err(TunError::Name(name));
        }
        Ok(Self { role, name, addresses })
    }
}

/// An address, and the bits of it that name its network.
#[derive(Clone, Copy, Debug)]
pub struct Cidr {
    pub(super) address: IpAddr,
    pub(super) prefix_bits: u8,
}

impl Cidr {
    fn parse(text: &str) -> Result<Self, TunError> {
        let parts = text.trim().split_once('/');
        let (address, prefix_bits): (IpAddr, u8) = parts
            .and_then(|(address, bits)| address.parse().ok().zip(bits.parse().ok()))
            .ok_or_else(|| TunError::Address(text.into()))?;
        let most = if address.is_ipv4() { 32 } else { 128 };
        if !(1..=most).contains(&prefix_bits) {
            return Err(TunError::Prefix { text: text.into(), most });
        }
        if address.is_unspecified() || address.is_multicast() || address.is_loopback() {
            return Err(TunError::NotAHost(address));
        }
        Ok(Self { address, prefix_bits })
    }
}

impl fmt::Display for Cidr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.address, self.prefix_bits)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_host_with_its_prefix_passes() {
        let config = |texts: &[String]| Config::new(Role::Ue, "bl0".into(), texts);
        let parsed = config(&["10.77.0.1/24, fd77::1/64".into(), "fd78::1/128".into()]).unwrap().addresses;
        assert_eq!(
            parsed.iter().map(Cidr::to_string).collect::<Vec<_>>(),
            ["10.77.0.1/24", "fd77::1/64", "fd78::1/128"]
        );
        for text in ["", "10.0.0.1", "10.0.0.1/0", "10.0.0.1/33", "fd::1/129", "::/64", "a/8", "1.0.0.1/8,2.0.0.1/8"] {
            assert!(config(&[text.into()]).is_err(), "{text}");
        }
    }
}
