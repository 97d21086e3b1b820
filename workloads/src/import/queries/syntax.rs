//! The operators that people and programs put into a search box. A trace's query is an AND of terms, and has none.

/// What was taken out.
#[derive(Default)]
pub(super) struct Syntax {
    /// Queries that had any operator.
    changed: u64,
    excluded_terms: u64,
    /// Queries with an OR, of which only the first alternative was kept.
    alternatives: u64,
}

impl Syntax {
    /// The words that a match must have. Quotes, brackets, `+` and `AND` go, and so do `-word`, `NOT word` and `OR word`.
    pub fn required<'a>(&mut self, query: &'a str) -> Vec<&'a str> {
        let words: Vec<_> = query.split_whitespace().collect();
        let mut kept = Vec::with_capacity(words.len());
        // A phrase or a group goes as a whole, so `skips` lasts until its quote or bracket closes.
        let (mut skips, mut in_phrase, mut groups, mut skipped_from, mut has_or) =
            (false, false, 0usize, 0, false);
        for (position, &word) in words.iter().enumerate() {
            let has_next = position + 1 < words.len();
            let operator = match word {
                _ if in_phrase || !has_next => None,
                "AND" | "&&" if position > 0 => Some(false),
                "OR" | "||" if position > 0 => Some(true),
                "NOT" => Some(true),
                _ => None,
            };
            let signed = |sign| {
                word.strip_prefix(sign).filter(|rest| {
                    !in_phrase
                        && rest.starts_with(|c: char| c.is_alphabetic() || is_quote(c) || c == '(')
                })
            };
            let (minus, plus) = (signed('-'), signed('+'));
            if !skips && (operator == Some(true) || minus.is_some()) {
                (skips, skipped_from) = (true, groups);
            }
            has_or |= operator == Some(true) && word != "NOT";
            if operator.is_some() {
                continue;
            }
            let word = minus.or(plus).unwrap_or(word);
            let opened = word.trim_start_matches('(');
            groups += word.len() - opened.len();
            // `f(x)` keeps its bracket, since no group is open for it to close.
            let own = opened.matches('(').count();
            let closing = (opened.len() - opened.trim_end_matches(')').len())
                .saturating_sub(own)
                .min(groups);
            groups -= closing;
            let inside = &opened[..opened.len() - closing];
            let started = inside.trim_start_matches(is_quote);
            in_phrase ^= started.len() < inside.len();
            // `15"` keeps its mark, since no phrase is open for it to close.
            let bare = if in_phrase {
                started.trim_end_matches(is_quote)
            } else {
                started
            };
            in_phrase &= bare.len() == started.len();
            match skips {
                true => self.excluded_terms += 1,
                false => kept.push(bare),
            }
            skips &= in_phrase || groups > skipped_from;
        }
        self.changed += u64::from(kept != words);
        self.alternatives += u64::from(has_or);
        kept
    }

    pub fn note(&self) -> Option<String> {
        let Self {
            changed,
            excluded_terms,
            alternatives,
        } = self;
        (*changed > 0).then(|| {
            format!(
                "search syntax was taken out of {changed} queries, with {excluded_terms} words that followed -, NOT or OR \
                 ({alternatives} queries had an OR); --search-syntax no keeps it as part of the terms"
            )
        })
    }
}

fn is_quote(character: char) -> bool {
    matches!(character, '"' | '“' | '”' | '„')
}
