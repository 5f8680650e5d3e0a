//! `blindlink-modem` 0.1.0.

use std::fmt::{Debug, Display};
use std::hash::Hash;

use blindlink_modem::num_complex::Complex32;
use blindlink_modem::{
    Count, Decisions, Format, MAX_ANTENNAS, MAX_FRAME_SAMPLES, MAX_USERS, Modulation, Ofdm, Receiver, SYNC_BLOCKS,
    Signal, Symbols, TestStream, Traffic, UplinkTransmitter, Waveform, ldpc, pilot, soft, write_sync,
};

use crate::AutoTraits;

const _: usize = MAX_ANTENNAS;
const _: () = assert!(MAX_ANTENNAS >= 256);
const _: usize = MAX_FRAME_SAMPLES;
const _: () = assert!(MAX_FRAME_SAMPLES >= 16_777_216);
const _: usize = MAX_USERS;
const _: () = assert!(MAX_USERS >= 32);
const _: usize = SYNC_BLOCKS;
const _: () = assert!(SYNC_BLOCKS == 64);
const _: fn(&Format, usize, usize, usize, usize) -> Complex32 = pilot;
const _: fn(&Format, usize, &mut Symbols) = write_sync;

fields!(Count { bits: u64, errors: u64 });
implements!(Count: Clone, Copy, Debug, Default, Eq, PartialEq, AutoTraits);

implements!(Decisions: Clone, Debug, Default, AutoTraits);
const _: fn(&Decisions, usize) -> [u32; 2] = Decisions::get;

fields!(
    Format {
        waveform: Waveform,
        frame: usize,
        sample_rate_hz: f64,
        users: usize,
        pilot_slots: usize,
        uplink_slots: usize,
        traffic: Traffic,
        modulation: Modulation,
        gain_span: usize,
        sync_blocks: usize
    },
    ..
);
implements!(Format: Clone, Copy, Debug, Default, PartialEq, AutoTraits);
const _: fn(&Format) -> usize = Format::slot_samples;
const _: fn(&Format, usize) -> (usize, usize) = Format::grid;
const _: fn(&Format) -> usize = Format::blocks;
const _: fn(&Format) -> usize = Format::pilot_samples;
const _: fn(&Format) -> usize = Format::uplink_samples;
const _: fn(&Format) -> Result<(), String> = Format::check;
const _: fn(&Format, usize) -> usize = Format::place;

const _: fn(Modulation) -> bool = |value| {
    matches!(value, Modulation::Bpsk | Modulation::Qpsk | Modulation::Psk8 | Modulation::Qam16 | Modulation::Qam64)
};
implements!(Modulation: Clone, Copy, Debug, Display, Eq, Hash, PartialEq, AutoTraits);
const _: &[Modulation] = Modulation::ALL;
const _: fn(Modulation) -> &'static str = Modulation::name;
const fn modulation_name(this: Modulation) -> &'static str {
    Modulation::name(this)
}
const _: fn(Modulation) -> usize = Modulation::bits;
const fn modulation_bits(this: Modulation) -> usize {
    Modulation::bits(this)
}
const _: fn(Modulation) -> bool = Modulation::needs_gain;
const fn modulation_needs_gain(this: Modulation) -> bool {
    Modulation::needs_gain(this)
}
const _: fn(Modulation, u32) -> Complex32 = Modulation::point;

fields!(Ofdm { fft_size: usize, subcarriers: usize, prefix: usize });
implements!(Ofdm: Clone, Copy, Debug, Eq, PartialEq, AutoTraits);
const _: fn(&Ofdm) -> usize = Ofdm::period;
const _: fn(&Ofdm, usize) -> usize = Ofdm::symbols_in;
const _: fn(&Ofdm, usize, usize) -> usize = Ofdm::window;

implements!(Receiver: Clone, Send, Sync, Unpin);
const _: fn(&Format, usize) -> Receiver = Receiver::new;
const _: fn(&mut Receiver, &Signal, &mut Symbols) = Receiver::combine;
const _: fn(&mut Receiver, u64, &Symbols, usize, &mut Decisions) = Receiver::decide;

implements!(Signal: Clone, Debug, Default, PartialEq, AutoTraits);
const _: fn(usize, usize) -> Signal = Signal::new;
const _: fn(&mut Signal, usize, usize) = Signal::reshape;
const _: fn(&Signal) -> usize = Signal::antennas;
const _: fn(&Signal) -> usize = Signal::len;
const _: fn(&Signal) -> bool = Signal::is_empty;
const _: fn(&Signal, usize) -> &[Complex32] = Signal::antenna;
const _: fn(&mut Signal, usize) -> &mut [Complex32] = Signal::antenna_mut;
const _: fn(&Signal) -> &[Complex32] = Signal::samples;
const _: fn(&mut Signal) -> &mut [Complex32] = Signal::samples_mut;

implements!(Symbols: Clone, Debug, Default, AutoTraits);
const _: fn(usize, usize) -> Symbols = Symbols::new;
const _: fn(&mut Symbols, usize, usize) = Symbols::reshape;
const _: fn(&Symbols) -> usize = Symbols::rows;
const _: fn(&Symbols) -> usize = Symbols::columns;
const _: fn(&Symbols, usize) -> [Complex32; 2] = Symbols::get;
const _: fn(&mut Symbols, usize, [Complex32; 2]) = Symbols::set;
const _: fn(&mut Symbols) = Symbols::clear;
const _: fn(&mut Symbols, usize, &[Complex32]) = Symbols::copy_from;
const _: fn(&Symbols, usize, &mut [Complex32]) = Symbols::copy_to;

implements!(TestStream: Clone, Copy, Debug, AutoTraits);
const _: fn(usize) -> TestStream = TestStream::new;
const _: fn(&TestStream, &Format, u64, usize, &mut Symbols) = TestStream::fill;
const _: fn(&TestStream, &Format, u64, usize, &Decisions) -> Count = TestStream::count;

const _: fn(Traffic) -> bool = |value| matches!(value, Traffic::Test | Traffic::Addressed | Traffic::Link);
implements!(Traffic: Clone, Copy, Debug, Eq, PartialEq, AutoTraits);

implements!(UplinkTransmitter: Clone, Send, Sync, Unpin);
const _: fn(&Format, usize) -> UplinkTransmitter = UplinkTransmitter::new;
const _: fn(&mut UplinkTransmitter, Option<&Symbols>, &mut Signal) = UplinkTransmitter::transmit;

const _: fn(Ofdm) -> Waveform = Waveform::Ofdm;
const _: fn(Waveform) -> bool = |value| matches!(value, Waveform::Flat | Waveform::Ofdm(_));
implements!(Waveform: Clone, Copy, Debug, Eq, PartialEq, AutoTraits);

const _: f32 = ldpc::SOFT_SCALE;

const _: fn(ldpc::BaseGraph) = |(ldpc::BaseGraph::One | ldpc::BaseGraph::Two)| ();
implements!(ldpc::BaseGraph: Clone, Copy, Debug, Eq, PartialEq, AutoTraits);
const _: fn(usize, f64) -> ldpc::BaseGraph = ldpc::BaseGraph::choose;
const _: fn(ldpc::BaseGraph) -> usize = ldpc::BaseGraph::max_message_bits;
const _: fn(ldpc::BaseGraph) -> usize = ldpc::BaseGraph::buffer_columns;
const _: fn(ldpc::BaseGraph) -> [usize; 4] = ldpc::BaseGraph::redundancy_versions;

implements!(ldpc::Code: Clone, Copy, Debug, Eq, PartialEq, AutoTraits);
const _: fn(ldpc::BaseGraph, usize) -> Option<ldpc::Code> = ldpc::Code::new;
const _: fn(&ldpc::Code) -> usize = ldpc::Code::lifting;
const _: fn(&ldpc::Code) -> usize = ldpc::Code::codeword_bits;
const _: fn(&ldpc::Code, usize, &[i8], &mut [i8]) = ldpc::Code::combine;

implements!(ldpc::Decoder: Clone, Debug, Default, AutoTraits);
fn ldpc_decoder_decode(
    this: &mut ldpc::Decoder,
    code: &ldpc::Code,
    soft: &[i8],
    message: &mut [u8],
    accept: impl Fn(&[u8]) -> bool,
) -> Option<usize> {
    ldpc::Decoder::decode(this, code, soft, message, accept)
}

implements!(ldpc::Encoder: Clone, Debug, Default, AutoTraits);
const _: fn(&mut ldpc::Encoder, &ldpc::Code, &[u8], usize, &mut [u8]) = ldpc::Encoder::encode;

implements!(ldpc::SoftBuffer: Clone, Debug, AutoTraits);
const _: fn(ldpc::TransportCode) -> ldpc::SoftBuffer = ldpc::SoftBuffer::new;
const _: fn(&mut ldpc::SoftBuffer, ldpc::TransportCode) = ldpc::SoftBuffer::reset;
const _: fn(&ldpc::SoftBuffer) -> &ldpc::TransportCode = ldpc::SoftBuffer::code;
const _: fn(&mut ldpc::SoftBuffer, ldpc::Transmission, &[Complex32], &[f32]) = ldpc::SoftBuffer::combine;
const _: for<'a> fn(&'a mut ldpc::SoftBuffer, &mut ldpc::Decoder) -> Option<&'a [u8]> = ldpc::SoftBuffer::decode;
const _: for<'a> fn(&'a mut ldpc::SoftBuffer, &mut ldpc::Decoder) -> (&'a [u8], bool) = ldpc::SoftBuffer::guess;

fields!(ldpc::Transmission { modulation: Modulation, start_column: usize });
implements!(ldpc::Transmission: Clone, Copy, Debug, Eq, PartialEq, AutoTraits);

implements!(ldpc::TransportCode: Clone, Copy, Debug, Eq, PartialEq, AutoTraits);
const _: fn(ldpc::BaseGraph, usize) -> Option<ldpc::TransportCode> = ldpc::TransportCode::new;
const _: fn(&ldpc::TransportCode) -> ldpc::BaseGraph = ldpc::TransportCode::graph;
const _: fn(&ldpc::TransportCode) -> usize = ldpc::TransportCode::payload_bytes;
const _: fn(&ldpc::TransportCode) -> usize = ldpc::TransportCode::blocks;
const _: fn(&ldpc::TransportCode) -> &ldpc::Code = ldpc::TransportCode::code;
const _: fn(&ldpc::TransportCode, &[u8], &mut Vec<u8>) = ldpc::TransportCode::segment;
const _: fn(&ldpc::TransportCode, &[u8], ldpc::Transmission, &mut ldpc::Encoder, &mut Vec<u8>, &mut [Complex32]) =
    ldpc::TransportCode::modulate;

const _: fn(Modulation, &[Complex32], &[f32], &mut [i8]) = soft::demap;
const _: fn(Modulation, &[u8], &mut [Complex32]) = soft::map;
