//! Who may see the page, and who may steer.

use std::fmt;
use std::io::Read;
use std::net::IpAddr;
use std::ops::RangeInclusive;
use std::path::Path;
use std::str::FromStr;

use axum::http::HeaderMap;
use axum::http::header::{AUTHORIZATION, HOST, HeaderName, ORIGIN};
use axum::http::uri::Authority;
use serde::Serialize;

use crate::Error;

/// Guesses are not rate-limited, so a token must be too long to guess.
const TOKEN_LENGTHS: RangeInclusive<usize> = 16..=256;
/// More than any token, so that a wrong file is not read to its end.
const MAX_TOKEN_FILE_BYTES: u64 = 4096;

/// The secret that the controls ask for.
#[derive(Clone)]
pub struct Token(String);

impl Token {
    /// A token of 128 random bits.
    pub fn generate() -> Self {
        Self(format!("{:032x}", rand::random::<u128>()))
    }

    /// The token that a file holds.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let mut text = String::new();
        let read = std::fs::File::open(path).and_then(|file| file.take(MAX_TOKEN_FILE_BYTES).read_to_string(&mut text));
        read.map_err(Error::cannot(format!("read {path:?}")))?;
        text.trim_start_matches('\u{feff}').trim().parse()
    }

    /// The address that opens `page` with this token.
    pub fn url(&self, page: &str) -> String {
        format!("{page}#token={}", self.0)
    }

    /// Takes the same time wherever the first difference is.
    fn matches(&self, given: &str) -> bool {
        let differences = self.0.bytes().zip(given.bytes()).fold(0, |all, (a, b)| std::hint::black_box(all | (a ^ b)));
        differences == 0 && self.0.len() == given.len()
    }
}

impl FromStr for Token {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        // The characters of a bearer token (RFC 6750, section 2.1).
        let is_plain = text.chars().all(|c| c.is_ascii_alphanumeric() || "-._~+/=".contains(c));
        if is_plain && TOKEN_LENGTHS.contains(&text.len()) {
            Ok(Self(text.into()))
        } else {
            Err(Error::Token(TOKEN_LENGTHS))
        }
    }
}

impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Token(..)")
    }
}

/// Whether a request may steer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Access {
    Granted,
    NeedsToken,
    ReadOnly,
}

pub(super) struct Gate {
    pub on_loopback: bool,
    pub token: Option<Token>,
}

fn header(headers: &HeaderMap, name: HeaderName) -> Option<&str> {
    headers.get(name).map(|value| value.to_str().unwrap_or_default())
}

/// Whether no DNS server can have pointed `host` here.
fn names_loopback(host: &str) -> bool {
    host.parse::<Authority>().is_ok_and(|authority| {
        let name = authority.host().trim_matches(['[', ']']);
        name.eq_ignore_ascii_case("localhost") || name.parse().is_ok_and(|ip: IpAddr| ip.to_canonical().is_loopback())
    })
}

impl Gate {
    /// Turns away another site's page, and on loopback a site that has pointed its own name here.
    pub fn admit(&self, headers: &HeaderMap) -> Result<(), &'static str> {
        let host = header(headers, HOST).unwrap_or_default();
        if self.on_loopback && !names_loopback(host) {
            return Err("this dashboard listens on loopback: open it as localhost or 127.0.0.1");
        }
        // A browser names the origin of every POST. A script, which names none, is no other page.
        let is_own = |origin: &str| origin.split_once("://").is_some_and(|(_, site)| site.eq_ignore_ascii_case(host));
        if !header(headers, ORIGIN).is_none_or(is_own) {
            return Err("another page may not use this dashboard; a proxy must pass the Host header on");
        }
        Ok(())
    }

    pub fn access(&self, headers: &HeaderMap) -> Access {
        let given = header(headers, AUTHORIZATION).and_then(|value| value.strip_prefix("Bearer "));
        match &self.token {
            Some(token) if given.is_some_and(|given| token.matches(given)) => Access::Granted,
            Some(_) => Access::NeedsToken,
            None if self.on_loopback => Access::Granted,
            None => Access::ReadOnly,
        }
    }
}
