//! Why a run ends without a result.

/// A failure, with a message for the user.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The case, one of its files or a flag is at fault.
    #[error("{0}")]
    Input(String),
    /// The solver did not reach the periodic solution.
    #[error("{0}")]
    NotConverged(String),
    /// Anything else, such as a full disk.
    #[error("{0}")]
    Other(String),
}

impl Error {
    /// The exit status of the program: 2, 3 or 1.
    pub fn status(&self) -> u8 {
        match self {
            Self::Input(_) => 2,
            Self::NotConverged(_) => 3,
            Self::Other(_) => 1,
        }
    }

    /// The failure to `action` the file or folder `path`.
    pub(crate) fn io(action: &str, path: &std::path::Path, error: std::io::Error) -> Self {
        Self::Other(format!("cannot {action} {}: {error}", path.display()))
    }
}
