//! Arithmetic on four lanes, with the instructions chosen at run time.

type Lanes = [f64; 4];

/// An instruction set. A value of the type proves that the processor has it.
pub trait Isa: Copy {
    fn add(self, a: Lanes, b: Lanes) -> Lanes;
    fn mul(self, a: Lanes, b: Lanes) -> Lanes;
    fn div(self, a: Lanes, b: Lanes) -> Lanes;
    /// `c + a b`.
    fn add_product(self, c: Lanes, a: Lanes, b: Lanes) -> Lanes;
    /// `c − a b`.
    fn sub_product(self, c: Lanes, a: Lanes, b: Lanes) -> Lanes;
    fn transpose(self, rows: [Lanes; 4]) -> [Lanes; 4];
    fn widen(self, lanes: [f32; 4]) -> Lanes;

    /// Asks for the cache line at an address, which need not be valid.
    #[inline(always)]
    fn prefetch_line(self, _address: *const i8) {}

    /// Asks for `count` items, the first of which lies `offset` items from `base`.
    #[inline(always)]
    fn prefetch<T>(self, base: *const T, offset: isize, count: usize) {
        const LINE: usize = 64;
        let first = base.wrapping_offset(offset).cast::<i8>();
        for line in 0..(count * size_of::<T>()).div_ceil(LINE) {
            self.prefetch_line(first.wrapping_add(LINE * line));
        }
    }
}

/// Evaluates an expression with the best [`Isa`]. All that it calls must be `#[inline(always)]`.
macro_rules! dispatch {
    (|$isa:ident| $body:expr) => {
        'dispatch: {
            #[cfg(target_arch = "x86_64")]
            if let Some($isa) = $crate::numeric::simd::avx2() {
                break 'dispatch $isa.vectorize($crate::numeric::simd::once(
                    #[inline(always)]
                    || $body,
                ));
            }
            let $isa = $crate::numeric::simd::Portable;
            break 'dispatch $body;
        }
    };
}
pub(super) use dispatch;

/// Makes a closure `FnOnce` only. Any other is called through a shim that need not be inlined, and
/// then every vector instruction becomes a call.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub fn once<R, F: FnOnce() -> R>(closure: F) -> F {
    closure
}

/// What the compiler makes of plain arithmetic on the target's baseline.
#[derive(Clone, Copy)]
pub struct Portable;

impl Isa for Portable {
    #[inline(always)]
    fn add(self, a: Lanes, b: Lanes) -> Lanes {
        [a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]]
    }

    #[inline(always)]
    fn mul(self, a: Lanes, b: Lanes) -> Lanes {
        [a[0] * b[0], a[1] * b[1], a[2] * b[2], a[3] * b[3]]
    }

    #[inline(always)]
    fn div(self, a: Lanes, b: Lanes) -> Lanes {
        [a[0] / b[0], a[1] / b[1], a[2] / b[2], a[3] / b[3]]
    }

    #[inline(always)]
    fn add_product(self, c: Lanes, a: Lanes, b: Lanes) -> Lanes {
        if cfg!(target_arch = "aarch64") {
            std::array::from_fn(|lane| a[lane].mul_add(b[lane], c[lane]))
        } else {
            self.add(c, self.mul(a, b))
        }
    }

    #[inline(always)]
    fn sub_product(self, c: Lanes, a: Lanes, b: Lanes) -> Lanes {
        self.add_product(c, [-a[0], -a[1], -a[2], -a[3]], b)
    }

    #[inline(always)]
    fn transpose(self, [a, b, c, d]: [Lanes; 4]) -> [Lanes; 4] {
        std::array::from_fn(|lane| [a[lane], b[lane], c[lane], d[lane]])
    }

    #[inline(always)]
    fn widen(self, [a, b, c, d]: [f32; 4]) -> Lanes {
        [a.into(), b.into(), c.into(), d.into()]
    }
}

#[cfg(test)]
thread_local! {
    /// Lets a test run the portable kernels on a processor that has better ones.
    pub static FORCE_PORTABLE: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

#[cfg(target_arch = "x86_64")]
#[inline]
pub fn avx2() -> Option<pulp::x86::V3> {
    #[cfg(test)]
    if FORCE_PORTABLE.get() {
        return None;
    }
    pulp::x86::V3::try_new()
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use pulp::cast;

    use super::{Isa, Lanes};

    impl Isa for pulp::x86::V3 {
        #[inline(always)]
        fn prefetch_line(self, address: *const i8) {
            self.sse
                ._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address);
        }

        #[inline(always)]
        fn add(self, a: Lanes, b: Lanes) -> Lanes {
            cast(self.avx._mm256_add_pd(cast(a), cast(b)))
        }

        #[inline(always)]
        fn mul(self, a: Lanes, b: Lanes) -> Lanes {
            cast(self.avx._mm256_mul_pd(cast(a), cast(b)))
        }

        #[inline(always)]
        fn div(self, a: Lanes, b: Lanes) -> Lanes {
            cast(self.avx._mm256_div_pd(cast(a), cast(b)))
        }

        #[inline(always)]
        fn add_product(self, c: Lanes, a: Lanes, b: Lanes) -> Lanes {
            cast(self.fma._mm256_fmadd_pd(cast(a), cast(b), cast(c)))
        }

        #[inline(always)]
        fn sub_product(self, c: Lanes, a: Lanes, b: Lanes) -> Lanes {
            cast(self.fma._mm256_fnmadd_pd(cast(a), cast(b), cast(c)))
        }

        #[inline(always)]
        fn widen(self, lanes: [f32; 4]) -> Lanes {
            cast(self.avx._mm256_cvtps_pd(cast(lanes)))
        }

        #[inline(always)]
        fn transpose(self, [a, b, c, d]: [Lanes; 4]) -> [Lanes; 4] {
            let avx = self.avx;
            let ab_even = avx._mm256_unpacklo_pd(cast(a), cast(b));
            let ab_odd = avx._mm256_unpackhi_pd(cast(a), cast(b));
            let cd_even = avx._mm256_unpacklo_pd(cast(c), cast(d));
            let cd_odd = avx._mm256_unpackhi_pd(cast(c), cast(d));
            [
                cast(avx._mm256_permute2f128_pd::<0x20>(ab_even, cd_even)),
                cast(avx._mm256_permute2f128_pd::<0x20>(ab_odd, cd_odd)),
                cast(avx._mm256_permute2f128_pd::<0x31>(ab_even, cd_even)),
                cast(avx._mm256_permute2f128_pd::<0x31>(ab_odd, cd_odd)),
            ]
        }
    }
}
