//! Counts of the messages that cross a connection, by kind.

use crate::v1::{self, MessageCount};

/// A message of a node's stream.
pub trait Kind: prost::Message {
    /// The name of the field that is set, or `unknown`.
    fn kind(&self) -> &'static str;

    /// False for a kind that a later release has added, which is to be ignored.
    fn is_known(&self) -> bool;
}

macro_rules! kinds {
    ($message:ident, $module:ident: $($variant:ident => $name:literal),+) => {
        impl Kind for v1::$message {
            fn kind(&self) -> &'static str {
                match self.kind {
                    $(Some(v1::$module::Kind::$variant(_)) => $name,)+
                    None => "unknown",
                }
            }

            fn is_known(&self) -> bool {
                self.kind.is_some()
            }
        }

        impl From<v1::$module::Kind> for v1::$message {
            fn from(kind: v1::$module::Kind) -> Self {
                Self { kind: Some(kind) }
            }
        }
    };
}
kinds!(ToUe, to_ue: Format => "format", Grant => "grant", Samples => "samples");
kinds!(FromUe, from_ue: Hello => "hello", Samples => "samples", Report => "report", Repeat => "repeat");
kinds!(ToBaseStation, to_base_station: Cell => "cell", Samples => "samples", Genie => "genie", Request => "request");
kinds!(FromBaseStation, from_base_station:
    Hello => "hello", Offers => "offers", Samples => "samples", Report => "report");

/// Messages and their encoded bytes for each kind seen, in the order first seen.
#[derive(Clone, Debug, Default)]
pub struct Counts(Vec<MessageCount>);

impl Counts {
    /// Counts one message.
    pub fn add(&mut self, message: &impl Kind) {
        let kind = message.kind();
        let index = self.0.iter().position(|count| count.kind == kind).unwrap_or_else(|| {
            self.0.push(MessageCount { kind: kind.into(), ..Default::default() });
            self.0.len() - 1
        });
        self.0[index].messages += 1;
        self.0[index].bytes += message.encoded_len() as u64;
    }

    /// The counts so far.
    pub fn to_vec(&self) -> Vec<MessageCount> {
        self.0.clone()
    }
}
