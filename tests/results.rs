//! End-to-end tests: results.
