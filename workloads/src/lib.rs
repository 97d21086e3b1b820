//! Corpora and traces for gutentag: formats, generators, importers and analysis.
