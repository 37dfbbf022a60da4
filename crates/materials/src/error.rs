//! Why numbers do not describe a material.

/// Why numbers do not describe a material. The message gives the bad value and the remedy.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A coefficient is out of range.
    #[error("{name} is {value}, but must be {expected}")]
    Parameter {
        /// What the coefficient is called.
        name: &'static str,
        /// The value given.
        value: f64,
        /// The values allowed.
        expected: &'static str,
    },
    /// One row of a table is at fault.
    #[error("point {} of the table: {problem}", index + 1)]
    Point {
        /// The index of the row in the table as given, from 0.
        index: usize,
        /// What is wrong, and the remedy.
        problem: String,
    },
    /// A table as a whole does not determine the material.
    #[error("{0}")]
    Table(&'static str),
}

/// Accepts `value` if it is finite and `valid`.
pub(crate) fn require(
    name: &'static str,
    value: f64,
    valid: bool,
    expected: &'static str,
) -> Result<(), Error> {
    if valid && value.is_finite() {
        Ok(())
    } else {
        Err(Error::Parameter {
            name,
            value,
            expected,
        })
    }
}
