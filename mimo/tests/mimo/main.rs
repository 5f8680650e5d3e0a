//! Precoders, baselines, duality and theory, against the NumPy reference and plain linear algebra.

mod baseline;
mod condensed;
mod duality;
mod levelling;
mod precode;
mod precoder;
mod predictor;
mod theory;
