//! A synthetic corpus: its options, and building it.
//!
//! Each resource's number of tags and each tag's number of resources are fixed first, from their
//! laws and without chance, so that counts and means come out as asked at any scale. Chance decides
//! only which tag goes on which resource.

mod quotas;
mod topics;

use std::fmt::Write;
use std::ops::Range;

use gutentag_engine::CorpusBuilder;
use rand::seq::SliceRandom;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::limits::{SCALES, SKEWS, refuse, within};
use super::presets::{CorpusShape, Preset};
use super::sampling::stream;
use crate::WorkloadError;
use crate::look_ahead::{BATCH, warm};

/// The most postings that a synthetic corpus may have. Building that many takes about 6 GiB.
const MAX_POSTINGS: u64 = 250_000_000;

/// The options of `corpus: {synthetic: …}`. Each that is left out comes from the preset.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SyntheticCorpus {
    /// Where the defaults come from.
    pub synthetic: Preset,
    /// Multiplies the preset's number of resources. The default is 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scale: Option<f64>,
    /// The same seed gives the same corpus. The default is 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seed: Option<u64>,
    /// The number of resources, whatever the scale.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resources: Option<u64>,
    /// The number of distinct tags. The default follows the number of resources.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tags: Option<u64>,
    /// The mean number of tags on a resource, before `max_tags`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tags_per_resource: Option<f64>,
    /// The Zipf exponent of the tags' popularity. With 0 all are equally popular.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub skew: Option<f64>,
    /// The share of a tag's postings that lie in its topic. With 0 tags are independent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub topic_share: Option<f64>,
}

impl SyntheticCorpus {
    /// Checks the options without generating anything.
    pub fn validate(&self) -> Result<(), WorkloadError> {
        self.shape().map(drop)
    }

    /// Resources are named `r0`, `r1`… and tags `t1`, `t2`… by popularity.
    pub(crate) fn generate(&self) -> Result<CorpusBuilder, WorkloadError> {
        let shape = self.shape()?;
        let mut random = stream(self.seed(), "corpus");
        let mut sizes = quotas::resource_sizes(&shape);
        sizes.shuffle(&mut random);
        let postings = sizes.iter().map(|&size| u64::from(size)).sum();
        let lengths = quotas::list_lengths(&shape, postings);
        let (ranks, mut resources) = topics::deal(&shape, &sizes, &lengths, &mut random);
        // Left in order, a topic's resources would have neighbouring ids, which flatters any index.
        resources.shuffle(&mut random);

        let mut builder = CorpusBuilder::default();
        builder.resources.reserve(resources.len());
        builder.terms.reserve(lengths.len());
        let (mut ids, mut names, mut name) = (
            vec![None; lengths.len()],
            vec![String::new(); BATCH],
            String::new(),
        );
        let spell = |name: &mut String, prefix: char, number: usize| {
            name.clear();
            write!(name, "{prefix}{number}").expect("a string takes any write");
        };
        let ranks_at = |places: &Range<u32>| &ranks[places.start as usize..places.end as usize];
        for (first, batch) in (0..).step_by(BATCH).zip(resources.chunks(BATCH)) {
            let own: [&[u32]; BATCH] =
                std::array::from_fn(|at| batch.get(at).map_or(&[][..], ranks_at));
            warm(&own, |ranks| ranks.first().copied());
            own.iter()
                .for_each(|ranks| warm(ranks, |rank| ids[rank as usize]));
            (first..)
                .zip(&mut names)
                .for_each(|(number, name)| spell(name, 'r', number));
            builder.resources.fetch(names.iter().map(String::as_str));
            for (ranks, resource) in own[..batch.len()].iter().zip(&names) {
                let resource = builder.resources.intern(resource);
                for &rank in *ranks {
                    let tag = *ids[rank as usize].get_or_insert_with(|| {
                        spell(&mut name, 't', rank as usize + 1);
                        builder.terms.intern(&name)
                    });
                    builder.add_ids(resource, tag);
                }
            }
        }
        Ok(builder)
    }

    pub(super) fn seed(&self) -> u64 {
        self.seed.unwrap_or(1)
    }

    /// Its size against the preset's.
    pub(super) fn effective_scale(&self) -> f64 {
        match self.resources {
            Some(resources) => resources as f64 / self.synthetic.corpus().resources as f64,
            None => self.scale.unwrap_or(1.0),
        }
    }

    fn shape(&self) -> Result<CorpusShape, WorkloadError> {
        let preset = self.synthetic.corpus();
        within("corpus.scale", self.scale.unwrap_or(1.0), SCALES)?;
        let scale = self.effective_scale();
        let scaled = |count: u64, by: f64| ((count as f64 * by).round() as u64).max(1);
        let resources = match self.resources {
            Some(resources) => within("corpus.resources", resources, 1..=MAX_POSTINGS)?,
            None => scaled(preset.resources, scale),
        };
        let mean = self.tags_per_resource.unwrap_or(preset.tags_per_resource);
        let mean = within("corpus.tags_per_resource", mean, 1.0..=100.0)?;
        let postings = (resources as f64 * mean).round() as u64;
        if postings > MAX_POSTINGS {
            let option = self
                .resources
                .map_or("corpus.scale", |_| "corpus.resources");
            let problem = format!(
                "gives {resources} resources with {mean} tags each, and the limit is \
                 {MAX_POSTINGS} postings"
            );
            return refuse(option, problem, "lower it");
        }
        let fewest_tags = mean.ceil() as u64;
        let tags = match self.tags {
            Some(tags) if tags < fewest_tags || tags > postings => {
                let problem = format!(
                    "is {tags}, which does not fit {resources} resources with {mean} tags each"
                );
                let remedy = format!("give a number from {fewest_tags} to {postings}");
                return refuse("corpus.tags", problem, remedy);
            }
            Some(tags) => tags,
            // As in a sample of a Zipf corpus, the tags shrink more slowly than the resources.
            None => scaled(preset.tags, libm::pow(scale, 1.0 / preset.skew))
                .max(4 * fewest_tags)
                .min(postings),
        };
        let topic_share = self.topic_share.unwrap_or(preset.topic_share);
        Ok(CorpusShape {
            resources,
            tags,
            tags_per_resource: mean,
            skew: within("corpus.skew", self.skew.unwrap_or(preset.skew), SKEWS)?,
            topic_share: within("corpus.topic_share", topic_share, 0.0..=1.0)?,
            ..preset
        })
    }
}
