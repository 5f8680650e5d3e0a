//! Both ends of a link, in memory, over y = a s + noise.

mod cell;
mod faults;
mod files;
mod frames;
mod packets;
mod rates;
