//! Four real or complex numbers, with arithmetic lane by lane.

use num_complex::Complex64;

use super::rounded::{Short, ShortComplex, ShortReal};
use super::simd::Isa;

/// One row of a panel.
pub trait Quad: Copy + Send + Sync + 'static {
    type Scalar;
    /// The same in single precision.
    type Short: Short<Self>;
    const ZERO: Self;
    /// The vector registers that it takes.
    const REGISTERS: usize;

    fn new(lanes: [Self::Scalar; 4]) -> Self;
    fn get(&self, lane: usize) -> Self::Scalar;
    fn set(&mut self, lane: usize, value: Self::Scalar);
    /// One lane, copied into all four.
    fn spread(&self, lane: usize) -> Self;
    fn add(self, isa: impl Isa, other: Self) -> Self;
    fn mul(self, isa: impl Isa, other: Self) -> Self;
    fn div(self, isa: impl Isa, other: Self) -> Self;
    /// `self + a b`.
    fn add_product(self, isa: impl Isa, a: Self, b: Self) -> Self;
    /// `self − a b`.
    fn sub_product(self, isa: impl Isa, a: Self, b: Self) -> Self;
    fn transpose(isa: impl Isa, rows: [Self; 4]) -> [Self; 4];

    /// `self − Σₖ weights[k] vectors[k]`.
    #[inline(always)]
    fn sub_combination(self, isa: impl Isa, weights: &Self, vectors: &[Self; 4]) -> Self {
        self.sub_product(isa, weights.spread(0), vectors[0])
            .sub_product(isa, weights.spread(1), vectors[1])
            .sub_product(isa, weights.spread(2), vectors[2])
            .sub_product(isa, weights.spread(3), vectors[3])
    }
}

#[derive(Clone, Copy)]
#[repr(align(32))]
pub struct RealQuad(pub(super) [f64; 4]);

impl Quad for RealQuad {
    type Scalar = f64;
    type Short = ShortReal;
    const ZERO: Self = Self([0.0; 4]);
    const REGISTERS: usize = 1;

    #[inline(always)]
    fn new(lanes: [f64; 4]) -> Self {
        Self(lanes)
    }

    #[inline(always)]
    fn get(&self, lane: usize) -> f64 {
        self.0[lane]
    }

    #[inline(always)]
    fn set(&mut self, lane: usize, value: f64) {
        self.0[lane] = value;
    }

    #[inline(always)]
    fn spread(&self, lane: usize) -> Self {
        let value = self.0[lane];
        Self([value, value, value, value])
    }

    #[inline(always)]
    fn add(self, isa: impl Isa, other: Self) -> Self {
        Self(isa.add(self.0, other.0))
    }

    #[inline(always)]
    fn mul(self, isa: impl Isa, other: Self) -> Self {
        Self(isa.mul(self.0, other.0))
    }

    #[inline(always)]
    fn div(self, isa: impl Isa, other: Self) -> Self {
        Self(isa.div(self.0, other.0))
    }

    #[inline(always)]
    fn add_product(self, isa: impl Isa, a: Self, b: Self) -> Self {
        Self(isa.add_product(self.0, a.0, b.0))
    }

    #[inline(always)]
    fn sub_product(self, isa: impl Isa, a: Self, b: Self) -> Self {
        Self(isa.sub_product(self.0, a.0, b.0))
    }

    #[inline(always)]
    fn transpose(isa: impl Isa, [a, b, c, d]: [Self; 4]) -> [Self; 4] {
        let [a, b, c, d] = isa.transpose([a.0, b.0, c.0, d.0]);
        [Self(a), Self(b), Self(c), Self(d)]
    }
}

/// Real and imaginary parts lie apart, so that a product needs no shuffle.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct ComplexQuad {
    pub(super) re: RealQuad,
    pub(super) im: RealQuad,
}

impl Quad for ComplexQuad {
    type Scalar = Complex64;
    type Short = ShortComplex;
    const ZERO: Self = Self {
        re: RealQuad::ZERO,
        im: RealQuad::ZERO,
    };
    const REGISTERS: usize = 2;

    #[inline(always)]
    fn new([a, b, c, d]: [Complex64; 4]) -> Self {
        Self {
            re: RealQuad([a.re, b.re, c.re, d.re]),
            im: RealQuad([a.im, b.im, c.im, d.im]),
        }
    }

    #[inline(always)]
    fn get(&self, lane: usize) -> Complex64 {
        Complex64::new(self.re.get(lane), self.im.get(lane))
    }

    #[inline(always)]
    fn set(&mut self, lane: usize, value: Complex64) {
        self.re.set(lane, value.re);
        self.im.set(lane, value.im);
    }

    #[inline(always)]
    fn spread(&self, lane: usize) -> Self {
        Self {
            re: self.re.spread(lane),
            im: self.im.spread(lane),
        }
    }

    #[inline(always)]
    fn add(self, isa: impl Isa, other: Self) -> Self {
        Self {
            re: self.re.add(isa, other.re),
            im: self.im.add(isa, other.im),
        }
    }

    #[inline(always)]
    fn mul(self, isa: impl Isa, other: Self) -> Self {
        Self {
            re: self
                .re
                .mul(isa, other.re)
                .sub_product(isa, self.im, other.im),
            im: self
                .re
                .mul(isa, other.im)
                .add_product(isa, self.im, other.re),
        }
    }

    #[inline(always)]
    fn div(self, isa: impl Isa, other: Self) -> Self {
        let square = other
            .re
            .mul(isa, other.re)
            .add_product(isa, other.im, other.im);
        let (re, im) = (other.re.div(isa, square), other.im.div(isa, square));
        Self {
            re: self.re.mul(isa, re).add_product(isa, self.im, im),
            im: self.im.mul(isa, re).sub_product(isa, self.re, im),
        }
    }

    #[inline(always)]
    fn add_product(self, isa: impl Isa, a: Self, b: Self) -> Self {
        Self {
            re: self
                .re
                .add_product(isa, a.re, b.re)
                .sub_product(isa, a.im, b.im),
            im: self
                .im
                .add_product(isa, a.re, b.im)
                .add_product(isa, a.im, b.re),
        }
    }

    #[inline(always)]
    fn sub_product(self, isa: impl Isa, a: Self, b: Self) -> Self {
        Self {
            re: self
                .re
                .sub_product(isa, a.re, b.re)
                .add_product(isa, a.im, b.im),
            im: self
                .im
                .sub_product(isa, a.re, b.im)
                .sub_product(isa, a.im, b.re),
        }
    }

    #[inline(always)]
    fn transpose(isa: impl Isa, [a, b, c, d]: [Self; 4]) -> [Self; 4] {
        let re = RealQuad::transpose(isa, [a.re, b.re, c.re, d.re]);
        let im = RealQuad::transpose(isa, [a.im, b.im, c.im, d.im]);
        [
            Self {
                re: re[0],
                im: im[0],
            },
            Self {
                re: re[1],
                im: im[1],
            },
            Self {
                re: re[2],
                im: im[2],
            },
            Self {
                re: re[3],
                im: im[3],
            },
        ]
    }
}
