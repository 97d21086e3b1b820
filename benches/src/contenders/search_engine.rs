//! tantivy: one segment in memory, with no scoring, frequencies or positions.

use tantivy::query::{BooleanQuery, EnableScoring, Query, TermQuery};
use tantivy::schema::{Field, INDEXED, IndexRecordOption, NumericOptions, Schema};
use tantivy::{Index, Searcher, TantivyDocument, Term, directory::RamDirectory};

use super::{Contender, PAGE};
use crate::data::Lists;

pub struct Tantivy {
    searcher: Searcher,
    tag: Field,
}

impl Tantivy {
    /// Document ids are the lists' ids.
    pub fn new(lists: &Lists) -> tantivy::Result<Self> {
        let mut schema = Schema::builder();
        let tag = schema.add_u64_field("tag", NumericOptions::from(INDEXED));
        let resources = lists
            .iter()
            .filter_map(|ids| ids.last())
            .max()
            .map_or(0, |&last| last as usize + 1);
        let mut tags = vec![Vec::new(); resources];
        for (term, ids) in (0u32..).zip(lists) {
            ids.iter().for_each(|&id| tags[id as usize].push(term));
        }
        let builder = Index::builder().schema(schema.build());
        let mut writer = builder.single_segment_index_writer(RamDirectory::create(), 1 << 30)?;
        for terms in tags {
            let mut document = TantivyDocument::new();
            terms
                .into_iter()
                .for_each(|term| document.add_u64(tag, term.into()));
            writer.add_document(document)?;
        }
        let searcher = writer.finalize()?.reader()?.searcher();
        Ok(Self { searcher, tag })
    }
}

impl Contender for Tantivy {
    fn name(&self) -> String {
        "tantivy".into()
    }

    fn answer(&mut self, terms: &[u32], out: &mut Vec<u32>) {
        self.collect(terms, &mut |ids| out.extend_from_slice(ids));
    }

    /// One pass counts and keeps the first ids, which is less work than a collector of the top ones.
    fn page(&mut self, terms: &[u32], out: &mut Vec<u32>) -> u64 {
        let mut count = 0;
        self.collect(terms, &mut |ids| {
            count += ids.len() as u64;
            out.extend_from_slice(&ids[..ids.len().min(PAGE - out.len())]);
        });
        count
    }
}

impl Tantivy {
    fn collect(&self, terms: &[u32], collect: &mut dyn FnMut(&[u32])) {
        let term_query = |&term: &u32| -> Box<dyn Query> {
            Box::new(TermQuery::new(
                Term::from_field_u64(self.tag, term.into()),
                IndexRecordOption::Basic,
            ))
        };
        let query = BooleanQuery::intersection(terms.iter().map(term_query).collect());
        let weight = query.weight(EnableScoring::disabled_from_searcher(&self.searcher));
        (weight
            .and_then(|weight| weight.for_each_no_score(self.searcher.segment_reader(0), collect)))
        .expect("an index in memory can be searched");
    }
}
