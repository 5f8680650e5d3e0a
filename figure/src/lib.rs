//! Error-rate figures and heat maps as SVG and PNG. The font is built in, so nothing is needed from the system.
//!
//! ```
//! use blindlink_figure::{Estimate, Figure, Series};
//!
//! let simulated = [Estimate::new(0.0, 0.08, 0.078, 0.082), Estimate::new(4.0, 0.0125, 0.012, 0.013)];
//! let theory = [(0.0, 0.0786), (2.0, 0.0375), (4.0, 0.0125)];
//! let figure = Figure::new("SNR (dB)", "Bit error rate").series(Series::new("BPSK").points(simulated).line(theory));
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("ber.svg");
//! figure.save(path)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod axis;
mod figure;
mod file;
mod font;
mod frame;
mod heat_map;
mod legend;
mod png;
mod scene;
mod series;
mod style;
mod svg;

pub use axis::Scale;
pub use figure::Figure;
pub use file::{Error, check_path};
pub use heat_map::HeatMap;
pub use series::{Estimate, Series};
pub use style::Style;
