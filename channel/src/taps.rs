//! Where a channel's paths come from.

use crate::ImpulseResponse;

/// A channel's paths through time: a model, a trace, or your own.
///
/// ```
/// use blindlink_channel::{ImpulseResponse, Taps};
/// use blindlink_modem::num_complex::Complex32;
///
/// /// A direct path, and an echo from a car that shifts it by 50 Hz.
/// struct PassingCar;
///
/// impl Taps for PassingCar {
///     fn antennas(&self) -> (usize, usize) {
///         (1, 1)
///     }
///
///     fn longest_delay_s(&self) -> f64 {
///         700e-9
///     }
///
///     fn doppler_hz(&self) -> f64 {
///         50.0
///     }
///
///     fn write(&mut self, time_s: f64, response: &mut ImpulseResponse) {
///         let turn = std::f32::consts::TAU * (50.0 * time_s).fract() as f32;
///         response.add(0, 0, 0.0, Complex32::ONE);
///         response.add(0, 0, 700e-9, Complex32::from_polar(0.5, turn));
///     }
/// }
/// ```
pub trait Taps {
    /// The numbers of inputs and of outputs. They never change.
    fn antennas(&self) -> (usize, usize);

    /// No path is ever later than this. At 0 the channel is flat, and needs no filter.
    fn longest_delay_s(&self) -> f64;

    /// How fast the channel changes. It is read 64 times in each period of this frequency, or only once at 0.
    fn doppler_hz(&self) -> f64;

    /// Adds the paths of one instant to `response`, which is empty.
    ///
    /// The same time must give the same paths: times are asked for ahead of the samples, and may come again.
    fn write(&mut self, time_s: f64, response: &mut ImpulseResponse);
}

impl<T: Taps + ?Sized> Taps for Box<T> {
    fn antennas(&self) -> (usize, usize) {
        (**self).antennas()
    }

    fn longest_delay_s(&self) -> f64 {
        (**self).longest_delay_s()
    }

    fn doppler_hz(&self) -> f64 {
        (**self).doppler_hz()
    }

    fn write(&mut self, time_s: f64, response: &mut ImpulseResponse) {
        (**self).write(time_s, response);
    }
}
