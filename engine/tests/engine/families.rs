//! The members of a family against engines that run alone.

use gutentag_engine::{
    Admission, CacheMode, Config, EngineOptions, Family, Refresh, Search, Span, Update, complete,
};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::model::{Event, RESOURCES, event};
use crate::support::{TERMS, corpus, engine, seeded, term, terms};

fn kin() -> impl Strategy<Value = Vec<Config>> {
    let caches = select(vec![
        CacheMode::None,
        CacheMode::Uniform,
        CacheMode::Dedicated,
    ]);
    let own = vec((caches, 2..5u32, 0..2u32, 1..4u32), 1..5);
    (1..=4usize, 1..3u32, 2..25u64, own).prop_map(|(max_key_terms, resume_at, decay_ms, own)| {
        let member = |(cache, cache_at, evict_at, gateways)| Config {
            max_key_terms,
            resume_at,
            history_bits: 5,
            decay_every: Span::from_millis(decay_ms),
            refresh_every: Refresh::Every(Span::from_millis(11)),
            cache,
            cache_at,
            evict_at,
            gateways,
            ..Config::default()
        };
        own.into_iter().map(member).collect()
    })
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn each_member_answers_and_counts_as_it_would_alone(
        tags in vec(0..1u32 << TERMS, RESOURCES),
        configs in kin(),
        events in vec((event(), any::<bool>()), 0..250),
    ) {
        let options: Vec<EngineOptions> = configs.iter().cloned().map(Into::into).collect();
        let mut family = Family::new(corpus(&tags), &options, Default::default()).unwrap();
        let alone = configs.into_iter().map(|config| engine(&tags, config));
        let (mut alone, mut now) = (Vec::from_iter(alone.map(|engine| (engine.session(), engine))), 0);
        for (event, listed) in events {
            let update = |resource, tag, present| Update { resource: resource as u32, tag: term(tag), present };
            family.advance(now).unwrap();
            match event {
                Event::Query(mask) => family.query(&terms(mask), listed).unwrap(),
                Event::Update(resource, tag, present) => _ = family.update(update(resource, tag, present)).unwrap(),
                Event::Wait(_) => {}
            }
            for (member, (session, engine)) in alone.iter_mut().enumerate() {
                complete(engine.advance(session, now)).unwrap();
                let own = family.session(member);
                match event {
                    Event::Query(mask) => {
                        let expected = complete(engine.query(session, &terms(mask))).unwrap();
                        let answer = family.own_answer(member).unwrap_or(family.common_answer());
                        prop_assert_eq!(answer.fresh_as_of, expected.fresh_as_of);
                        prop_assert!(expected.fresh_as_of.is_none() || answer.resources == expected.resources);
                        prop_assert!(!listed || own.answer().resources == expected.resources);
                    }
                    Event::Update(resource, tag, present) => _ = complete(engine.update(session, update(resource, tag, present))).unwrap(),
                    Event::Wait(_) => {}
                }
                prop_assert_eq!(own.tally(), session.tally());
                prop_assert_eq!(own.peak_sizes(), session.peak_sizes());
                prop_assert_eq!(family.engine(member).sizes(), engine.sizes());
            }
            if let Event::Wait(millis) = event {
                now += millis;
            }
        }
    }
}

#[test]
fn engines_whose_lists_would_differ_are_no_family() {
    let adaptive = Config {
        admission: Admission::Adaptive,
        ..Config::default()
    };
    for configs in [
        vec![],
        vec![Config::default(), Config::stk()],
        vec![adaptive],
    ] {
        let options: Vec<EngineOptions> = configs.into_iter().map(Into::into).collect();
        assert!(Family::new(corpus(&[1]), &options, Default::default()).is_err());
    }
}
