//! The choice of instructions, made once at run time.
#![allow(unsafe_code, reason = "calling a function compiled for more than the baseline CPU")]

use std::sync::OnceLock;

/// A set of instructions that this CPU is known to have. Every set gives the same bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Kernels(InstructionSet);

/// Only [`Kernels::available`] makes a value other than `Portable`, after asking the CPU.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum InstructionSet {
    Portable,
    /// AVX2, BMI1, BMI2, LZCNT, POPCNT and MOVBE.
    #[cfg(target_arch = "x86_64")]
    Avx2,
    /// All of `Avx2`, and AVX-512 F, BW, VL, CD, VBMI and VBMI2.
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

impl Kernels {
    /// The code that runs on any CPU.
    pub const PORTABLE: Self = Self(InstructionSet::Portable);

    /// The fastest set that this CPU has, or the one that the environment variable
    /// `PLEAT_KERNELS` names (`portable`, `avx2` or `avx512`) if the CPU has that.
    pub fn detect() -> Self {
        static CHOSEN: OnceLock<Kernels> = OnceLock::new();
        *CHOSEN.get_or_init(|| {
            let wanted = std::env::var("PLEAT_KERNELS").unwrap_or_default();
            let available = Self::available();
            let named = available.iter().find(|kernels| kernels.name() == wanted);
            *named.or(available.last()).unwrap_or(&Self::PORTABLE)
        })
    }

    /// Every set that this CPU has, slowest first.
    pub fn available() -> Vec<Self> {
        #[cfg_attr(not(target_arch = "x86_64"), expect(unused_mut))]
        let mut sets = vec![Self::PORTABLE];
        #[cfg(target_arch = "x86_64")]
        {
            macro_rules! has {
                ($($feature:tt),+) => { $(std::is_x86_feature_detected!($feature))&&+ };
            }
            if has!("avx2", "bmi1", "bmi2", "lzcnt", "popcnt", "movbe") {
                sets.push(Self(InstructionSet::Avx2));
                if has!("avx512f", "avx512bw", "avx512vl", "avx512cd", "avx512vbmi", "avx512vbmi2")
                {
                    sets.push(Self(InstructionSet::Avx512));
                }
            }
        }
        sets
    }

    /// The set's name.
    pub const fn name(self) -> &'static str {
        match self.0 {
            InstructionSet::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2 => "avx2",
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512 => "avx512",
        }
    }

    #[cfg(target_arch = "x86_64")]
    pub(crate) const fn instruction_set(self) -> InstructionSet {
        self.0
    }

    /// Runs `body`, compiled for AVX2 if this set has it. The closure and all that it calls must
    /// be `#[inline(always)]`, or they stay baseline code.
    #[inline(always)]
    pub(crate) fn run<T>(self, body: impl FnOnce() -> T) -> T {
        match self.0 {
            InstructionSet::Portable => body(),
            // SAFETY: these sets exist only after the CPU reported every feature of `with_avx2`.
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2 | InstructionSet::Avx512 => unsafe { with_avx2(body) },
        }
    }

    /// As [`Self::run`], but compiled for AVX-512 if this set has it.
    #[inline(always)]
    pub(crate) fn run_widest<T>(self, body: impl FnOnce() -> T) -> T {
        match self.0 {
            // SAFETY: this set exists only after the CPU reported every feature of `with_avx512`.
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512 => unsafe { with_avx512(body) },
            _ => self.run(body),
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt,movbe")]
#[target_feature(enable = "avx512f,avx512bw,avx512vl,avx512cd,avx512vbmi,avx512vbmi2")]
fn with_avx512<T>(body: impl FnOnce() -> T) -> T {
    body()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt,movbe")]
fn with_avx2<T>(body: impl FnOnce() -> T) -> T {
    body()
}

/// Prefetches the cache line of `slice[index]`. An index out of bounds is harmless.
#[inline(always)]
pub(crate) fn prefetch<T>(slice: &[T], index: usize) {
    let address = slice.as_ptr().wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64, and a prefetch neither faults nor reads for the program.
    unsafe {
        std::arch::x86_64::_mm_prefetch(address.cast(), std::arch::x86_64::_MM_HINT_T0);
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
