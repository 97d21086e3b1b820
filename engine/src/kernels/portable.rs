//! Kernels in plain Rust: fixed-size blocks and no branch on the data, so that they vectorise.
//!
//! Each one's safety contract is that of [`Kernel`](super::Kernel), with inputs that are not empty.
//! The other sets inline the loops here and bring their own vector steps.

use std::hint::select_unpredictable;

use super::{KernelSet, Kernels};

pub const KERNELS: Kernels = Kernels {
    set: KernelSet::Portable,
    merge,
    search,
    probe,
    and,
    search_from_ratio: 4,
};

/// The most words that one call of an `and` kernel takes.
pub const AND_WORDS: usize = 512;

/// The ids that `search` compares at once, after it has narrowed down to them.
pub const WINDOW: usize = 16;

/// The next `N` ids of a list that is not empty, repeating its last one where they run out.
#[inline(always)]
pub fn padded<const N: usize>(ids: &[u32]) -> [u32; N] {
    std::array::from_fn(|lane| ids[lane.min(ids.len() - 1)])
}

/// Walks both lists by blocks of `A` and `B` ids, moving on in the one whose block ends lower.
/// `emit` gets the blocks, how many of `short`'s lanes are real, and where to write; it returns how
/// many matches it wrote, and may write `A` ids.
#[inline(always)]
pub unsafe fn merge_blocks<const A: usize, const B: usize>(
    short: &[u32],
    long: &[u32],
    out: *mut u32,
    emit: impl Fn(&[u32; A], &[u32; B], usize, *mut u32) -> usize,
) -> usize {
    let (mut i, mut j, mut count) = (0, 0, 0);
    // `count` can pass the length of `short` only if the input repeats ids.
    while i + A <= short.len() && j + B <= long.len() && count <= short.len() {
        // SAFETY: the loop's condition keeps both blocks, and `A` ids at `count`, in bounds.
        let (a, b, to) = unsafe {
            (
                &*short.as_ptr().add(i).cast::<[u32; A]>(),
                &*long.as_ptr().add(j).cast::<[u32; B]>(),
                out.add(count),
            )
        };
        count += emit(a, b, A, to);
        i += select_unpredictable(a[A - 1] <= b[B - 1], A, 0);
        j += select_unpredictable(b[B - 1] <= a[A - 1], B, 0);
    }
    if i >= short.len() || j >= long.len() {
        return count;
    }
    let short_tail = padded::<A>(&short[(short.len() - 1) / A * A..]);
    let long_tail = padded::<B>(&long[(long.len() - 1) / B * B..]);
    while i < short.len() && j < long.len() && count <= short.len() {
        let a = short[i..].first_chunk().unwrap_or(&short_tail);
        let b = long[j..].first_chunk().unwrap_or(&long_tail);
        // SAFETY: `count` is at most the length of `short`, and the slack has room for `A` ids.
        count += emit(a, b, A.min(short.len() - i), unsafe { out.add(count) });
        i += select_unpredictable(a[A - 1] <= b[B - 1], A, 0);
        j += select_unpredictable(b[B - 1] <= a[A - 1], B, 0);
    }
    count
}

/// Binary-searches `long` for several ids in step, so that their cache misses overlap, and then
/// asks `contains` about the window that each has come down to.
#[inline(always)]
pub unsafe fn search_windows(
    short: &[u32],
    long: &[u32],
    out: *mut u32,
    contains: impl Fn(&[u32; WINDOW], u32) -> bool,
) -> usize {
    let padded_long;
    let long = if long.len() < WINDOW {
        padded_long = padded::<WINDOW>(long);
        &padded_long
    } else {
        long
    };
    let (eights, rest) = short.as_chunks::<8>();
    let (pairs, last) = rest.as_chunks::<2>();
    let mut count = 0;
    // SAFETY: `long` fills a window, and each call writes at most one id for each that it is given.
    unsafe {
        for &ids in eights {
            count += search_in_step(ids, long, out.add(count), &contains);
        }
        for &ids in pairs {
            count += search_in_step(ids, long, out.add(count), &contains);
        }
        if let &[id] = last {
            count += search_in_step([id], long, out.add(count), &contains);
        }
    }
    count
}

#[inline(always)]
unsafe fn search_in_step<const N: usize>(
    ids: [u32; N],
    long: &[u32],
    out: *mut u32,
    contains: impl Fn(&[u32; WINDOW], u32) -> bool,
) -> usize {
    let mut starts = [long.as_ptr(); N];
    let (mut size, mut count) = (long.len(), 0);
    // SAFETY: `start + size` never passes the end of `long`, which the caller made at least a window
    // long, and `count` stays under `N`.
    unsafe {
        while size > WINDOW {
            let half = size / 2;
            for (start, id) in starts.iter_mut().zip(ids) {
                let middle = start.add(half);
                *start = select_unpredictable(*middle <= id, middle, *start);
            }
            size -= half;
        }
        let last_window = long.as_ptr().add(long.len() - WINDOW);
        for (start, id) in starts.into_iter().zip(ids) {
            out.add(count).write(id);
            count += usize::from(contains(&*start.min(last_window).cast(), id));
        }
    }
    count
}

unsafe fn merge(short: &[u32], long: &[u32], out: *mut u32) -> usize {
    let emit = |a: &[u32; 8], b: &[u32; 8], real: usize, out: *mut u32| {
        let mut found = [0u32; 8];
        for &id in b {
            for lane in 0..8 {
                found[lane] |= u32::from(a[lane] == id).wrapping_neg();
            }
        }
        let mut count = 0;
        if found.iter().fold(0, |any, &lane| any | lane) != 0 {
            for lane in 0..real.min(8) {
                // SAFETY: `count` is under 8, the ids that `emit` may write.
                unsafe { out.add(count).write(a[lane]) };
                count += (found[lane] & 1) as usize;
            }
        }
        count
    };
    // SAFETY: the contract is the caller's.
    unsafe { merge_blocks(short, long, out, emit) }
}

unsafe fn search(short: &[u32], long: &[u32], out: *mut u32) -> usize {
    let contains =
        |window: &[u32; WINDOW], id| window.iter().fold(false, |any, &other| any | (other == id));
    // SAFETY: the contract is the caller's.
    unsafe { search_windows(short, long, out, contains) }
}

#[inline(always)]
pub unsafe fn probe(ids: &[u32], words: &[u32], out: *mut u32) -> usize {
    let mut count = 0;
    for &id in ids {
        let word = words.get((id / 32) as usize).copied().unwrap_or(0);
        // SAFETY: `count` is at most the number of ids before this one.
        unsafe { out.add(count).write(id) };
        count += (word >> (id % 32) & 1) as usize;
    }
    count
}

/// Gathers the words that have a common bit first, so that decoding has no branch on empty ones.
#[inline(always)]
pub unsafe fn and(a: &[u32], b: &[u32], first: u32, out: *mut u32) -> usize {
    let (mut words, mut bases, mut kept) = ([0; AND_WORDS], [0; AND_WORDS], 0);
    for (position, (a, b)) in a.iter().zip(b).take(AND_WORDS).enumerate() {
        words[kept % AND_WORDS] = a & b;
        bases[kept % AND_WORDS] = first.wrapping_add(position as u32 * 32);
        kept += usize::from(a & b != 0);
    }
    // SAFETY: the contract is the caller's.
    unsafe { decode(&words[..kept], &bases[..kept], out) }
}

/// Writes the ids of the set bits of `words`, each counted from its base.
#[inline(always)]
pub unsafe fn decode(words: &[u32], bases: &[u32], out: *mut u32) -> usize {
    let mut count = 0;
    for (&word, &base) in words.iter().zip(bases) {
        let (mut rest, mut next) = (word, count);
        loop {
            // Most words have a bit or two, and writing both blind saves a mispredicted branch.
            for _ in 0..2 {
                // SAFETY: this is at most two past the bits so far, which is within the slack.
                unsafe {
                    out.add(next)
                        .write(base.wrapping_add(rest.trailing_zeros()))
                };
                rest &= rest.wrapping_sub(1);
                next += 1;
            }
            if rest == 0 {
                break;
            }
        }
        count += word.count_ones() as usize;
    }
    count
}
