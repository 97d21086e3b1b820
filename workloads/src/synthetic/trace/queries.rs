//! Which query comes next.

use gutentag_engine::TermId;
use rand::{RngExt, SeedableRng};
use rand_distr::Distribution;
use rand_distr::weighted::WeightedAliasIndex;

use super::catalogue::Catalogue;
use super::options::Settings;
use super::updates::Updates;
use crate::look_ahead::Batches;
use crate::synthetic::sampling::{Random, ZipfRanks, mix, stream};

/// The draws to make in place of a query whose answers are all deleted, before keeping it.
const REDRAWS: usize = 1000;

/// A query of the catalogue.
#[derive(Clone, Copy)]
struct Choice {
    number: u64,
    length: usize,
    answered: bool,
}

/// How popular each query is.
struct Popularity {
    seed: u64,
    lengths: WeightedAliasIndex<f64>,
    /// For queries of 1, 2, 3… terms.
    ranks: Vec<ZipfRanks>,
    empty_share: f64,
    drift_ms: Option<u64>,
}

impl Popularity {
    fn draw(&self, time_ms: u64, random: &mut Random) -> Choice {
        let length = self.lengths.sample(random) + 1;
        let number = self.draw_number(length, time_ms, random);
        let answered = random.random::<f64>() >= self.empty_share;
        Choice {
            number,
            length,
            answered,
        }
    }

    fn draw_number(&self, length: usize, time_ms: u64, random: &mut Random) -> u64 {
        let rank = self.ranks[length - 1].draw(random);
        let number = mix(self.seed, &[length as u64, rank]);
        // Each rank changes hands at a moment of its own, so the drift is gradual.
        self.drift_ms.map_or(number, |drift_ms| {
            mix(
                number,
                &[time_ms.saturating_add(number % drift_ms) / drift_ms],
            )
        })
    }
}

pub(super) struct Queries<'a> {
    catalogue: Catalogue<'a>,
    popularity: Popularity,
    random: Random,
    /// Apart from `random`, so that updates change no query but those they leave unanswered.
    redraws: Random,
    terms: Vec<TermId>,
    batches: Batches,
}

impl<'a> Queries<'a> {
    pub fn new(catalogue: Catalogue<'a>, settings: &Settings) -> Self {
        let ranks = settings.ranks.iter();
        let popularity = Popularity {
            seed: settings.seed,
            lengths: WeightedAliasIndex::new(settings.length_weights.clone())
                .expect("the weights were checked"),
            ranks: ranks
                .map(|&n| ZipfRanks::new(n, settings.skew, settings.shift))
                .collect(),
            empty_share: settings.empty_share,
            drift_ms: settings.drift_ms,
        };
        Self {
            catalogue,
            popularity,
            random: stream(settings.seed, "queries"),
            redraws: stream(settings.seed, "redraws"),
            terms: Vec::new(),
            batches: Batches::default(),
        }
    }

    /// The next of the usual queries.
    pub fn next(&mut self, time_ms: u64, updates: Option<&Updates>) -> &[TermId] {
        if self.batches.begins() {
            let mut random = self.random.clone();
            self.catalogue.look_ahead(std::array::from_fn(|_| {
                let choice = self.popularity.draw(time_ms, &mut random);
                (choice.number, choice.length)
            }));
        }
        let choice = self.popularity.draw(time_ms, &mut self.random);
        self.spell(choice, time_ms, updates)
    }

    /// The next query of flash crowd number `crowd`, which has `distinct` of them.
    pub fn next_in_crowd(
        &mut self,
        (crowd, distinct): (usize, u32),
        time_ms: u64,
        updates: Option<&Updates>,
    ) -> &[TermId] {
        let member = self.redraws.random_range(0..distinct);
        let number = mix(self.popularity.seed, &[0, crowd as u64, member.into()]);
        let length = self
            .popularity
            .lengths
            .sample(&mut Random::seed_from_u64(!number))
            + 1;
        self.spell(
            Choice {
                number,
                length,
                answered: true,
            },
            time_ms,
            updates,
        )
    }

    fn spell(&mut self, choice: Choice, time_ms: u64, updates: Option<&Updates>) -> &[TermId] {
        let Choice {
            mut number,
            length,
            answered,
        } = choice;
        if !answered {
            self.catalogue.unanswered(number, length, &mut self.terms);
            return &self.terms;
        }
        for redraw in 0..REDRAWS {
            let source = self.catalogue.answered(number, length, &mut self.terms);
            let terms = &self.terms;
            let has_them = |resource| updates.is_none_or(|now| now.still_has(resource, terms));
            if has_them(source) || self.catalogue.any_answer(terms, has_them) {
                break;
            }
            // Another of the same length. A short catalogue may have none left, so later draws
            // go outside it.
            let other = self
                .popularity
                .draw_number(length, time_ms, &mut self.redraws);
            number = if redraw < 16 {
                other
            } else {
                self.redraws.random()
            };
        }
        &self.terms
    }
}
