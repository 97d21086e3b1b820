//! Kernels for AVX-512F. Each one's safety contract is that of [`Kernel`](super::Kernel).

use std::arch::x86_64::*;

use super::portable::{self, AND_WORDS, WINDOW};
use super::{KernelSet, Kernels, avx2};

pub fn kernels() -> Option<Kernels> {
    avx2::kernels()?;
    is_x86_feature_detected!("avx512f").then_some(Kernels {
        set: KernelSet::Avx512,
        merge,
        search,
        probe,
        and,
        search_from_ratio: 24,
    })
}

#[inline]
#[target_feature(enable = "avx512f")]
fn load(ids: &[u32; 16]) -> __m512i {
    // SAFETY: the array is one vector long.
    unsafe { _mm512_loadu_si512(ids.as_ptr().cast()) }
}

/// The first 16 of `ids`, with zeros after their end, and the mask of the real lanes.
#[inline]
#[target_feature(enable = "avx512f")]
fn load_up_to_16(ids: &[u32]) -> (__m512i, u16) {
    let real = ((1u32 << ids.len().min(16)) - 1) as u16;
    // SAFETY: only the lanes inside the slice are read.
    (
        unsafe { _mm512_maskz_loadu_epi32(real, ids.as_ptr().cast()) },
        real,
    )
}

/// Writes the lanes in `keep` to `out`, which must have room for 16, and returns their number.
#[inline]
#[target_feature(enable = "avx512f,popcnt")]
unsafe fn store_kept(ids: __m512i, keep: u16, out: *mut u32) -> usize {
    // Compressing straight to memory is slow on some AMD processors.
    // SAFETY: the caller gives room for a vector.
    unsafe { _mm512_storeu_si512(out.cast(), _mm512_maskz_compress_epi32(keep, ids)) };
    keep.count_ones() as usize
}

/// Compares 16 ids with 32 by a binary search inside the registers: six comparisons, not 32.
#[target_feature(enable = "avx512f,popcnt,bmi1,bmi2")]
unsafe fn merge(short: &[u32], long: &[u32], out: *mut u32) -> usize {
    let emit = |a: &[u32; 16], b: &[u32; 32], real: usize, out: *mut u32| {
        let halves = b.as_chunks::<16>().0;
        let (ids, low, high) = (load(a), load(&halves[0]), load(&halves[1]));
        let upper = _mm512_cmpge_epu32_mask(ids, _mm512_set1_epi32(b[16] as i32));
        let mut position = _mm512_maskz_set1_epi32(upper, 16);
        for step in [8, 4, 2, 1] {
            let further = _mm512_or_si512(position, _mm512_set1_epi32(step));
            let pivots = _mm512_permutex2var_epi32(low, further, high);
            position =
                _mm512_mask_mov_epi32(position, _mm512_cmpge_epu32_mask(ids, pivots), further);
        }
        let nearest = _mm512_permutex2var_epi32(low, position, high);
        let found = _mm512_mask_cmpeq_epi32_mask(((1u32 << real) - 1) as u16, ids, nearest);
        // SAFETY: `emit` may write 16 ids.
        unsafe { store_kept(ids, found, out) }
    };
    // SAFETY: the contract is the caller's.
    unsafe { portable::merge_blocks(short, long, out, emit) }
}

#[target_feature(enable = "avx512f,popcnt,bmi1,bmi2")]
unsafe fn search(short: &[u32], long: &[u32], out: *mut u32) -> usize {
    let contains = |window: &[u32; WINDOW], id: u32| {
        _mm512_cmpeq_epi32_mask(load(window), _mm512_set1_epi32(id as i32)) != 0
    };
    // SAFETY: the contract is the caller's.
    unsafe { portable::search_windows(short, long, out, contains) }
}

#[target_feature(enable = "avx512f,popcnt,bmi1,bmi2")]
unsafe fn probe(ids: &[u32], words: &[u32], out: *mut u32) -> usize {
    let last_word = _mm512_set1_epi32((words.len() - 1).min(1 << 27) as i32);
    let mut count = 0;
    let mut step = |ids: __m512i, real: u16| {
        let positions = _mm512_min_epu32(_mm512_srli_epi32::<5>(ids), last_word);
        // SAFETY: the positions are clamped to the bitmap.
        let gathered = unsafe { _mm512_i32gather_epi32::<4>(positions, words.as_ptr().cast()) };
        let bits = _mm512_rolv_epi32(_mm512_set1_epi32(1), ids);
        let found = _mm512_mask_test_epi32_mask(real, gathered, bits);
        // SAFETY: `count` is at most the number of ids before these, and the slack holds a vector.
        count += unsafe { store_kept(ids, found, out.add(count)) };
    };
    let (blocks, rest) = ids.as_chunks::<16>();
    blocks.iter().for_each(|block| step(load(block), u16::MAX));
    if !rest.is_empty() {
        let (ids, real) = load_up_to_16(rest);
        step(ids, real);
    }
    count
}

#[target_feature(enable = "avx512f,popcnt,bmi1,bmi2")]
unsafe fn and(a: &[u32], b: &[u32], first: u32, out: *mut u32) -> usize {
    let (mut words, mut bases, mut kept) = ([0; AND_WORDS + 16], [0; AND_WORDS + 16], 0);
    let offsets = load(&std::array::from_fn(|lane| lane as u32 * 32));
    let mut base = _mm512_add_epi32(offsets, _mm512_set1_epi32(first as i32));
    for (a, b) in a.chunks(16).zip(b.chunks(16)).take(AND_WORDS / 16) {
        let common = _mm512_and_si512(load_up_to_16(a).0, load_up_to_16(b).0);
        let any = _mm512_test_epi32_mask(common, common);
        // SAFETY: `kept` is under `AND_WORDS`, and both buffers have a vector's room beyond that.
        unsafe {
            store_kept(base, any, bases.as_mut_ptr().add(kept));
            kept += store_kept(common, any, words.as_mut_ptr().add(kept));
        }
        base = _mm512_add_epi32(base, _mm512_set1_epi32(16 * 32));
    }
    // SAFETY: the contract is the caller's.
    unsafe { portable::decode(&words[..kept], &bases[..kept], out) }
}
