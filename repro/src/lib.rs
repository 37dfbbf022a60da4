//! The experiments of Kulchytska-Ruchka and Schöps.
