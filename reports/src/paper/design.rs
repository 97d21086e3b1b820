//! The paper's experiments and the configurations in each, with the numbers that it reports.

use gutentag_engine::{Admission, CacheMode, Config, Refresh, Span, UpdateMode};

/// The shares of postings changed in the overlap experiment.
pub const CHANGED_SHARES: [f64; 5] = [0.0025, 0.005, 0.01, 0.02, 0.04];
pub(super) const PAPER_OVERLAP: [f64; 5] = [0.991, 0.986, 0.976, 0.957, 0.923];

pub(super) const KEY_TERMS: [usize; 3] = [2, 3, 4];
pub(super) const RESUME_AT: [u32; 5] = [1, 2, 4, 8, 16];
pub(super) const PAPER_INDEX_BY_RESUME_AT: [f64; 5] = [0.0308, 0.0138, 0.0053, 0.0012, 0.0];
/// Decay intervals in ninths of the base one: from 1h, that is 400s, 20m, 1h, 3h and 9h.
pub(super) const DECAY_NINTHS: [u64; 5] = [1, 3, 9, 27, 81];
pub(super) const PAPER_INDEX_BY_DECAY: [f64; 5] = [0.0002, 0.0007, 0.0053, 0.0143, 0.015];
pub(super) const CACHE_AT: [u32; 6] = [4, 8, 12, 16, 20, 24];
pub(super) const GATEWAYS: [u32; 7] = [1, 2, 5, 10, 20, 50, 200];
pub(super) const CACHES: [CacheMode; 2] = [CacheMode::Uniform, CacheMode::Dedicated];

/// A set of configurations that share a workload.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Experiment {
    /// STK against MTK with updates, and direct against incremental ones.
    Updates,
    /// The best case, and resuming keys.
    NoUpdates,
    /// Both caches, over c_ins and the number of gateways.
    Caching,
    /// A perfect index that is never refreshed, after this one of [`CHANGED_SHARES`].
    Overlap(usize),
}

/// A configuration, as a change to the base MTK.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variant {
    /// Single-term keys.
    Stk,
    /// A perfect index with this s_max, never refreshed.
    BestCase(usize),
    /// This b_res.
    ResumeAt(u32),
    /// So many ninths of the base Δdecay.
    Decay(u64),
    /// The same with direct updates.
    Direct(u64),
    /// Adaptive admission and subscribed updates, which the paper does not have.
    Adaptive,
    /// STK with this cache and c_ins.
    CachedStk(CacheMode, u32),
    /// MTK with this cache and c_ins.
    CachedMtk(CacheMode, u32),
    /// MTK with this cache on so many gateways.
    Gateways(CacheMode, u32),
}

/// The base MTK.
pub(super) const MTK: Variant = Variant::Decay(9);

impl Experiment {
    /// All of them, the one with the paper's headline first.
    pub fn all() -> impl Iterator<Item = Self> {
        let overlaps = (0..CHANGED_SHARES.len()).map(Self::Overlap);
        [Self::Updates, Self::NoUpdates, Self::Caching]
            .into_iter()
            .chain(overlaps)
    }

    /// The name of its result's folder.
    pub fn folder(self) -> String {
        match self {
            Self::Updates => "updates".into(),
            Self::NoUpdates => "no-updates".into(),
            Self::Caching => "caching".into(),
            Self::Overlap(step) => format!("overlap-{}", CHANGED_SHARES[step]),
        }
    }

    /// The paper leaves out single-term queries, except where caches serve them.
    pub fn min_terms(self) -> Option<usize> {
        (self != Self::Caching).then_some(2)
    }

    /// The share of postings that changes before the first query, if the trace's own updates are not used.
    pub fn upfront_changes(self) -> Option<f64> {
        match self {
            Self::Updates | Self::Caching => None,
            Self::NoUpdates => Some(0.0),
            Self::Overlap(step) => Some(CHANGED_SHARES[step]),
        }
    }

    /// The options of one of its variants, given those of the base MTK.
    pub fn config(self, variant: Variant, base: &Config) -> Config {
        let mut config = variant.config(base);
        if self == Self::NoUpdates {
            // A refresh contacts keys even if nothing changed, and the paper's had none here.
            config.refresh_every = Refresh::Never;
        }
        config
    }

    /// Its configurations, the baseline first.
    pub fn variants(self) -> Vec<Variant> {
        let mut variants = vec![Variant::Stk];
        match self {
            Self::Updates => {
                variants.extend(DECAY_NINTHS.map(Variant::Decay));
                variants.extend(DECAY_NINTHS.map(Variant::Direct));
                variants.push(Variant::Adaptive);
            }
            Self::NoUpdates => {
                variants.extend(KEY_TERMS.map(Variant::BestCase));
                variants.extend(RESUME_AT.map(Variant::ResumeAt));
                variants.extend(DECAY_NINTHS.map(Variant::Decay));
            }
            Self::Caching => {
                variants.push(MTK);
                for cache in CACHES {
                    variants.extend(CACHE_AT.map(|at| Variant::CachedStk(cache, at)));
                    variants.extend(CACHE_AT.map(|at| Variant::CachedMtk(cache, at)));
                    variants.extend(GATEWAYS.map(|count| Variant::Gateways(cache, count)));
                }
            }
            Self::Overlap(_) => variants = vec![Variant::BestCase(3)],
        }
        variants
    }
}

impl Variant {
    /// Its name in results.
    pub fn name(self) -> String {
        let decay = |ninths| match ninths {
            9 => String::new(),
            1..9 => format!("/decay÷{}", 9 / ninths),
            _ => format!("/decay×{}", ninths / 9),
        };
        match self {
            Self::Stk => "stk".into(),
            Self::BestCase(terms) => format!("best-case/max_key_terms={terms}"),
            Self::ResumeAt(at) => format!("mtk/resume_at={at}"),
            Self::Decay(ninths) => format!("mtk{}", decay(ninths)),
            Self::Direct(ninths) => format!("mtk-direct{}", decay(ninths)),
            Self::Adaptive => "mtk-adaptive".into(),
            Self::CachedStk(cache, at) => format!("stk-{}/cache_at={at}", cache_name(cache)),
            Self::CachedMtk(cache, at) => format!("mtk-{}/cache_at={at}", cache_name(cache)),
            Self::Gateways(cache, count) => format!("mtk-{}/gateways={count}", cache_name(cache)),
        }
    }

    fn config(self, base: &Config) -> Config {
        let mut config = base.clone();
        let decay = |ninths| {
            Span::from_millis((base.decay_every.millis().saturating_mul(ninths) / 9).max(1))
        };
        match self {
            Self::Stk => config.max_key_terms = 1,
            Self::BestCase(terms) => {
                (config.max_key_terms, config.admission) = (terms, Admission::Perfect);
                config.refresh_every = Refresh::Never;
            }
            Self::ResumeAt(at) => config.resume_at = at,
            Self::Decay(ninths) => config.decay_every = decay(ninths),
            Self::Direct(ninths) => {
                (config.decay_every, config.updates) = (decay(ninths), UpdateMode::Direct)
            }
            Self::Adaptive => {
                (config.admission, config.updates) = (Admission::Adaptive, UpdateMode::Subscribed)
            }
            Self::CachedStk(cache, at) => {
                (config.max_key_terms, config.cache, config.cache_at) = (1, cache, at)
            }
            Self::CachedMtk(cache, at) => (config.cache, config.cache_at) = (cache, at),
            Self::Gateways(cache, count) => (config.cache, config.gateways) = (cache, count),
        }
        config
    }
}

pub(super) fn cache_name(cache: CacheMode) -> &'static str {
    match cache {
        CacheMode::None => "none",
        CacheMode::Uniform => "uniform",
        CacheMode::Dedicated => "dedicated",
    }
}
