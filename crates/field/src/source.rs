//! Periodic sources.

/// A periodic waveform.
#[derive(Clone, Debug)]
pub struct Source;
