//! A factor that is kept in single precision. The solves widen each row and compute in double.

use std::borrow::Borrow;

use super::Ldl;
use super::quad::{ComplexQuad, Quad, RealQuad};
use super::simd::Isa;
use super::substitute::Row;
use crate::Scalar;
use crate::symbolic::Layout;

/// Smaller factors stay in the caches, where widening costs more than the halved traffic saves.
const SMALLEST_BYTES: usize = 2 << 20;

/// A quad in single precision.
pub trait Short<Q>: Row<Q> + Default + Send + Sync {
    fn round(quad: &Q) -> Self;
    fn is_finite(&self) -> bool;
    /// Whether every lane has kept all the digits of `f32`.
    fn is_normal(&self) -> bool;
}

#[derive(Clone, Copy, Default)]
#[repr(align(16))]
pub struct ShortReal([f32; 4]);

impl Row<RealQuad> for ShortReal {
    #[inline(always)]
    fn read(&self, isa: impl Isa) -> impl Borrow<RealQuad> {
        RealQuad(isa.widen(self.0))
    }
}

impl Short<RealQuad> for ShortReal {
    #[inline(always)]
    fn round(quad: &RealQuad) -> Self {
        Self(quad.0.map(|lane| lane as f32))
    }

    #[inline(always)]
    fn is_finite(&self) -> bool {
        self.0.iter().fold(true, |all, lane| all & lane.is_finite())
    }

    fn is_normal(&self) -> bool {
        self.0.iter().all(|lane| lane.is_normal())
    }
}

#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub struct ShortComplex {
    re: ShortReal,
    im: ShortReal,
}

impl Row<ComplexQuad> for ShortComplex {
    #[inline(always)]
    fn read(&self, isa: impl Isa) -> impl Borrow<ComplexQuad> {
        ComplexQuad {
            re: RealQuad(isa.widen(self.re.0)),
            im: RealQuad(isa.widen(self.im.0)),
        }
    }
}

impl Short<ComplexQuad> for ShortComplex {
    #[inline(always)]
    fn round(quad: &ComplexQuad) -> Self {
        Self {
            re: ShortReal::round(&quad.re),
            im: ShortReal::round(&quad.im),
        }
    }

    #[inline(always)]
    fn is_finite(&self) -> bool {
        self.re.is_finite() & self.im.is_finite()
    }

    fn is_normal(&self) -> bool {
        (0..4).all(|lane| self.re.0[lane].is_normal() || self.im.0[lane].is_normal())
    }
}

type ShortOf<T> = <<T as crate::scalar::Sealed>::Quad as Quad>::Short;

/// The values of `L` and `D`, laid out as in an [`Ldl`].
#[derive(Clone)]
pub(crate) struct Rounded<T: Scalar>(Vec<ShortOf<T>>);

impl<T: Scalar> Rounded<T> {
    pub fn pays(layout: &Layout) -> bool {
        Ldl::<T>::bytes(layout) >= SMALLEST_BYTES
    }

    pub fn new(layout: &Layout) -> Self {
        Self(vec![ShortOf::<T>::default(); layout.entries / 4])
    }

    pub fn bytes(layout: &Layout) -> usize {
        layout.entries / 4 * size_of::<ShortOf<T>>()
    }

    pub fn values(&self) -> &[ShortOf<T>] {
        &self.0
    }

    /// Copies all blocks, or only the varying ones. False if they do not fit the range of `f32`.
    pub fn round(&mut self, layout: &Layout, exact: &Ldl<T>, only_varying: bool) -> bool {
        let mut fits = true;
        for block in layout
            .blocks
            .iter()
            .filter(|block| block.varying || !only_varying)
        {
            let rows = &exact.values[block.values.clone()];
            for (short, row) in self.0[block.values.clone()].iter_mut().zip(rows) {
                *short = Short::round(row);
                fits &= short.is_finite();
            }
            for panel in &layout.panels[block.panels.clone()] {
                fits &= self.0[panel.values + 3].is_normal();
            }
        }
        fits
    }
}
