//! Asks three kinds of index the same queries, and prints what each would send between nodes.
//!
//! ```sh
//! cargo run -p gutentag-engine --example compare_layouts
//! ```

use std::sync::Arc;

use gutentag_engine::{Config, CorpusBuilder, EngineOptions, Error, Index, Layout};

fn main() -> Result<(), Error> {
    let mut builder = CorpusBuilder::default();
    for number in 0..10_000 {
        let tags = [(2, "blog"), (3, "css"), (5, "design")];
        let own = tags.into_iter().filter(|(every, _)| number % every == 0);
        builder.add(&format!("page-{number}"), own.map(|(_, tag)| tag));
    }
    let corpus = Arc::new(builder.build(None));

    let kinds: [(&str, EngineOptions); 3] = [
        ("single-term keys", Config::stk().into()),
        ("multi-term keys", Config::default().into()),
        ("hybrid", Layout::Hybrid.into()),
    ];
    for (name, options) in kinds {
        let mut index = Index::with_options(corpus.clone(), options)?;
        index.add(0, "page-3", "blog")?;
        let mut found = Vec::new();
        for second in 0..100 {
            found = index.search(1_000 * second, &["blog", "css"])?;
        }
        let moved = index.tally().counters.total.transferred_resources;
        println!(
            "{name}: {} pages found, {moved} resources moved",
            found.len()
        );
    }
    Ok(())
}
