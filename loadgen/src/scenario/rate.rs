//! `load.rate`: a number, `max`, a list of steps, or a ramp.

use std::fmt;

use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

const HIGHEST: f64 = 1e12;
const MAX_STEPS: usize = 1_000;

/// Requests a second over the measured part of a run.
#[derive(Clone, Debug, PartialEq)]
pub enum Rate {
    Steady(f64),
    /// Each for an equal part of the duration.
    Steps(Vec<f64>),
    /// A straight line between two rates.
    Ramp {
        from: f64,
        to: f64,
    },
    /// A closed loop: each connection sends again as soon as it has its answer.
    Max,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Ramp {
    from: f64,
    to: f64,
}

impl Rate {
    /// The rate at both ends of each equal part of the duration.
    pub fn stretches(&self) -> Vec<(f64, f64)> {
        match self {
            Self::Steady(rate) => vec![(*rate, *rate)],
            Self::Steps(rates) => rates.iter().map(|&rate| (rate, rate)).collect(),
            Self::Ramp { from, to } => vec![(*from, *to)],
            Self::Max => Vec::new(),
        }
    }

    pub fn peak(&self) -> f64 {
        self.stretches()
            .into_iter()
            .fold(0.0, |peak, (from, to)| peak.max(from).max(to))
    }

    pub(super) fn validate(&self) -> Result<(), String> {
        let stretches = self.stretches();
        let in_range = |rate| (0.0..=HIGHEST).contains(rate);
        if stretches.len() > MAX_STEPS {
            return Err(format!("list at most {MAX_STEPS} steps"));
        }
        if *self == Self::Max
            || self.peak() > 0.0
                && stretches
                    .iter()
                    .all(|(from, to)| in_range(from) && in_range(to))
        {
            return Ok(());
        }
        Err(format!(
            "give requests a second above 0 and up to {HIGHEST:e}, like 5000 or 0.5"
        ))
    }
}

impl Serialize for Rate {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match *self {
            Self::Steady(rate) => rate.serialize(serializer),
            Self::Steps(ref rates) => rates.serialize(serializer),
            Self::Ramp { from, to } => Ramp { from, to }.serialize(serializer),
            Self::Max => "max".serialize(serializer),
        }
    }
}

impl<'de> Deserialize<'de> for Rate {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(RateVisitor)
    }
}

struct RateVisitor;

impl<'de> de::Visitor<'de> for RateVisitor {
    type Value = Rate;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(
            "requests a second, `max`, steps like [100, 200], or a ramp like {from: 100, to: 900}",
        )
    }

    fn visit_f64<E: de::Error>(self, rate: f64) -> Result<Rate, E> {
        Ok(Rate::Steady(rate))
    }

    fn visit_u64<E: de::Error>(self, rate: u64) -> Result<Rate, E> {
        Ok(Rate::Steady(rate as f64))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Rate, E> {
        match text {
            "max" => Ok(Rate::Max),
            // YAML 1.2 reads 50_000 as text.
            _ => (text.replace('_', "").parse().map(Rate::Steady))
                .map_err(|_| E::invalid_value(de::Unexpected::Str(text), &self)),
        }
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, steps: A) -> Result<Rate, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(steps)).map(Rate::Steps)
    }

    fn visit_map<A: de::MapAccess<'de>>(self, ends: A) -> Result<Rate, A::Error> {
        let Ramp { from, to } = Ramp::deserialize(MapAccessDeserializer::new(ends))?;
        Ok(Rate::Ramp { from, to })
    }
}
