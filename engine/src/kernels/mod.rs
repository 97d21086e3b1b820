//! Intersections of ascending ids, with the instruction set chosen at run time.
//!
//! All of the crate's `unsafe` is in this module. Input that is not ascending gives a meaningless
//! result, but never touches memory out of bounds.
#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod portable;

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Error;

/// Kernels store whole vectors, so they may write this far past their last result.
const SLACK: usize = 64;

/// A family of kernels, named for the instructions that it needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum KernelSet {
    /// AVX-512F.
    Avx512,
    /// AVX2.
    Avx2,
    /// Plain Rust, shaped so that the compiler vectorises it on any processor.
    Portable,
}

impl fmt::Display for KernelSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Avx512 => "avx512",
            Self::Avx2 => "avx2",
            Self::Portable => "portable",
        })
    }
}

/// Writes ids to `out` and returns how many. `out` must have room for the most that its inputs
/// could give and [`SLACK`] more, and the processor must have the kernel's instructions.
type Kernel = unsafe fn(&[u32], &[u32], out: *mut u32) -> usize;

/// Like [`Kernel`], for two runs of bitmap words whose first bit stands for id `first`.
type BitmapKernel = unsafe fn(&[u32], &[u32], first: u32, out: *mut u32) -> usize;

/// A [`KernelSet`] that this processor can run. Each method appends its result to `out`.
///
/// ```
/// let mut common = Vec::new();
/// gutentag_engine::Kernels::best().intersect(&[1, 5, 9], &[2, 5, 9, 12], &mut common);
/// assert_eq!(common, [5, 9]);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Kernels {
    set: KernelSet,
    merge: Kernel,
    search: Kernel,
    probe: Kernel,
    and: BitmapKernel,
    /// The ratio of lengths from which `search` beats `merge`, by the `kernels/arrays` benchmark.
    search_from_ratio: usize,
}

impl Kernels {
    /// The fastest set that this processor has.
    pub fn best() -> Self {
        Self::supported().next().unwrap_or(portable::KERNELS)
    }

    /// Every set that this processor has, the fastest first.
    pub fn supported() -> impl Iterator<Item = Self> {
        [KernelSet::Avx512, KernelSet::Avx2, KernelSet::Portable]
            .into_iter()
            .filter_map(|set| Self::new(set).ok())
    }

    /// That set, if this processor has it.
    pub fn new(set: KernelSet) -> Result<Self, Error> {
        match set {
            KernelSet::Portable => Some(portable::KERNELS),
            #[cfg(target_arch = "x86_64")]
            KernelSet::Avx2 => avx2::kernels(),
            #[cfg(target_arch = "x86_64")]
            KernelSet::Avx512 => avx512::kernels(),
            #[cfg(not(target_arch = "x86_64"))]
            _ => None,
        }
        .ok_or(Error::Kernels(set))
    }

    /// Which set it is.
    pub fn set(&self) -> KernelSet {
        self.set
    }

    /// The ids in both lists, by the kernel that suits their lengths.
    #[inline]
    pub fn intersect(&self, a: &[u32], b: &[u32], out: &mut Vec<u32>) {
        let (short, long) = if a.len() <= b.len() { (a, b) } else { (b, a) };
        if long.len() >= short.len().saturating_mul(self.search_from_ratio) {
            self.search(short, long, out);
        } else {
            self.merge(short, long, out);
        }
    }

    /// The ids in both lists, by comparing block against block: for similar lengths.
    #[inline]
    pub fn merge(&self, short: &[u32], long: &[u32], out: &mut Vec<u32>) {
        Self::run(self.merge, short, long, out);
    }

    /// The ids in both lists, by looking for each of `short` in `long`: for unlike lengths.
    #[inline]
    pub fn search(&self, short: &[u32], long: &[u32], out: &mut Vec<u32>) {
        Self::run(self.search, short, long, out);
    }

    /// Those of `ids` whose bit is set: bit `id % 32` of word `id / 32`.
    #[inline]
    pub fn probe(&self, ids: &[u32], words: &[u32], out: &mut Vec<u32>) {
        let inside = |id: &u32| ((id / 32) as usize) < words.len();
        let count = match ids.last() {
            Some(last) if !inside(last) => ids.partition_point(inside),
            _ => ids.len(),
        };
        Self::run(self.probe, &ids[..count], words, out);
    }

    /// The ids whose bit is set in both bitmaps.
    pub fn and(&self, a: &[u32], b: &[u32], out: &mut Vec<u32>) {
        const STEP: usize = portable::AND_WORDS;
        for (step, (a, b)) in a.chunks(STEP).zip(b.chunks(STEP)).enumerate() {
            out.reserve(STEP * 32 + SLACK);
            let first = (step * STEP * 32) as u32;
            // SAFETY: `new` found the instructions, and there is room for every bit and the slack.
            // The kernel wrote as many ids as it returns.
            unsafe {
                let count = (self.and)(a, b, first, out.as_mut_ptr().add(out.len()));
                out.set_len(out.len() + count);
            }
        }
    }

    #[inline]
    fn run(kernel: Kernel, ids: &[u32], other: &[u32], out: &mut Vec<u32>) {
        if ids.is_empty() || other.is_empty() {
            return;
        }
        out.reserve(ids.len() + SLACK);
        // SAFETY: `new` found the instructions, neither input is empty, and there is room for all
        // of `ids` and the slack. The kernel wrote as many ids as it returns.
        unsafe {
            let count = kernel(ids, other, out.as_mut_ptr().add(out.len()));
            out.set_len(out.len() + count);
        }
    }
}

impl Default for Kernels {
    fn default() -> Self {
        Self::best()
    }
}
