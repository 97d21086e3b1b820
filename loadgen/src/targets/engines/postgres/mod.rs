//! PostgreSQL: a row for each resource, with its tags in an array under a GIN index.

mod server;

use std::collections::BTreeMap;
use std::error::Error;
use std::pin::pin;
use std::time::Duration;

use async_trait::async_trait;
use gutentag_engine::{Corpus, ResourceId};
use gutentag_reports::result::EngineFacts;
use indicatif::ProgressBar;
use tokio::task::JoinHandle;
use tokio_postgres::binary_copy::BinaryCopyInWriter;
use tokio_postgres::config::SslMode;
use tokio_postgres::error::SqlState;
use tokio_postgres::types::Type;
use tokio_postgres::{Client, Config, Row, Statement};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::process::{Process, random_word};
use super::{Answer, Change, Connection, Engine, Kind, Setup, exists, starting, tagged};
use crate::check::ids_of;
use crate::scenario::Driven;
use crate::targets::driver::{Fault, FaultKind};
use crate::targets::http::tls;

/// Each session's settings. The scenario's replace them.
const SETTINGS: [(&str, &str); 7] = [
    // The one good plan is a scan of the index, and planning each query anew takes longer than most queries do.
    ("plan_cache_mode", "force_generic_plan"),
    ("enable_seqscan", "off"),
    ("jit", "off"),
    ("max_parallel_workers_per_gather", "0"),
    // With less, the bitmap of a frequent tag loses its detail and whole pages are read again.
    ("work_mem", "64MB"),
    ("maintenance_work_mem", "512MB"),
    // None of the engines beside it waits for a disk.
    ("synchronous_commit", "off"),
];
/// The server's settings that a result records too.
const RECORDED: [&str; 3] = ["shared_buffers", "fsync", "autovacuum"];
/// Every query would have to read GIN's list of pending entries, so the index keeps none.
const INDEX: &str = "USING gin (tags) WITH (fastupdate = off)";
const MAX_STATEMENT_TIMEOUT: Duration = Duration::from_millis(i32::MAX as u64);

struct Postgres {
    config: Config,
    tls: MakeRustlsConnect,
    settings: BTreeMap<String, String>,
    /// Quoted, with its schema.
    table: String,
    /// The server gives a request up by then, as its client has.
    request_timeout: Duration,
    counts_alone: bool,
    facts: EngineFacts,
    process: Option<Process>,
}

/// Dropping a session closes its socket at once, also with a request in flight.
struct Session {
    client: Client,
    task: JoinHandle<Result<(), tokio_postgres::Error>>,
}

impl Drop for Session {
    fn drop(&mut self) {
        self.task.abort();
    }
}

struct Prepared {
    session: Session,
    query: Statement,
    add: Statement,
    delete: Statement,
}

impl From<tokio_postgres::Error> for Fault {
    fn from(error: tokio_postgres::Error) -> Self {
        let Some(said) = error.as_db_error() else {
            let causes = std::iter::successors(Some(&error as &dyn Error), |&error| error.source());
            return Self::new(
                FaultKind::Closed,
                causes
                    .map(ToString::to_string)
                    .collect::<Vec<_>>()
                    .join(": "),
            );
        };
        let (kind, remedy) = match *said.code() {
            SqlState::QUERY_CANCELED => (FaultKind::Timeout, ""),
            SqlState::CANNOT_CONNECT_NOW => (FaultKind::Connect, ""),
            SqlState::INVALID_PASSWORD => (
                FaultKind::Engine,
                "; correct the password in `url` or PGPASSWORD",
            ),
            SqlState::CHARACTER_NOT_IN_REPERTOIRE => (
                FaultKind::Engine,
                "; take NUL characters out of the corpus and the trace",
            ),
            _ => (FaultKind::Engine, ""),
        };
        Self::new(kind, format!("{}{remedy}", said.message()))
    }
}

impl Postgres {
    async fn session(&self) -> Result<Session, Fault> {
        let unreached = |fault: Fault| match fault.kind {
            FaultKind::Closed if fault.detail.contains("password missing") => Fault::new(
                FaultKind::Engine,
                "it wants a password; put that in `url` or PGPASSWORD",
            ),
            FaultKind::Closed => Fault::new(FaultKind::Connect, fault.detail),
            _ => fault,
        };
        let (client, connection) = self
            .config
            .connect(self.tls.clone())
            .await
            .map_err(|error| unreached(error.into()))?;
        let session = Session {
            client,
            task: tokio::spawn(connection),
        };
        let (names, values): (Vec<&String>, Vec<&String>) = self.settings.iter().unzip();
        let set = "SELECT set_config(name, value, false) FROM unnest($1::text[], $2::text[]) AS setting(name, value)";
        session.client.execute(set, &[&names, &values]).await?;
        Ok(session)
    }

    fn query_text(&self) -> String {
        // A count alone needs no row but for its visibility, and a page is cut from the same scan as its count.
        let listed = if self.counts_alone {
            "('{}'::text[])[1:$2]"
        } else {
            "(array_agg(resource))[1:$2]"
        };
        format!(
            "SELECT count(*), {listed} FROM {} WHERE tags @> $1",
            self.table
        )
    }
}

pub const KIND: Kind = Kind {
    name: "PostgreSQL",
    missing: Postgres::missing,
    start: |setup| starting(Postgres::start(setup)),
};

impl Postgres {
    fn missing(options: &Driven) -> Option<String> {
        (options.url.is_none() && server::programs().is_none())
            .then(|| "PostgreSQL is not installed; install it (`apt install postgresql`, `brew install postgresql`), or give a server's `url`".into())
    }

    async fn start(setup: &Setup<'_>) -> Result<Self, Fault> {
        let (process, mut config) = match &setup.options.url {
            Some(url) => (None, parsed(url)?),
            None => server::start(setup)
                .await
                .map(|(process, config)| (Some(process), config))?,
        };
        config.application_name(format!("gutentag-{}", random_word()));
        let mut access = setup.options.access();
        // As in libpq, a connection that would go without TLS does not insist on a trusted certificate.
        access.tls.insecure |= config.get_ssl_mode() != SslMode::Require && access.tls.ca.is_none();
        let mut tls = tls::config(&access, true)
            .map_err(|failure| Fault::new(FaultKind::Engine, failure.message))?;
        tls.alpn_protocols.clear();
        let ours = SETTINGS.map(|(name, value)| (name.to_owned(), value.to_owned()));
        let mut postgres = Self {
            config,
            tls: MakeRustlsConnect::new(tls),
            settings: ours
                .into_iter()
                .chain(setup.options.settings.clone())
                .collect(),
            table: String::new(),
            request_timeout: setup
                .load
                .timeout
                .0
                .max(setup.options.timeout.0)
                .min(MAX_STATEMENT_TIMEOUT),
            counts_alone: setup.load.limit == Some(0),
            facts: EngineFacts::default(),
            process,
        };
        let session = match &postgres.process {
            Some(process) => {
                process
                    .when_ready(async || postgres.session().await)
                    .await?
            }
            None => postgres.session().await?,
        };
        let about = "SELECT current_setting('server_version'), format('%I.%I', coalesce(current_schema(), 'public'), $1::text)";
        let about = session
            .client
            .query_one(about, &[&setup.options.index_name()])
            .await?;
        postgres.table = about.try_get(1)?;
        let mut facts = EngineFacts::named(
            "PostgreSQL",
            about
                .try_get::<_, &str>(0)?
                .split(' ')
                .next()
                .unwrap_or_default(),
        );
        facts.settings = postgres.settings.clone();
        for name in RECORDED {
            let value = session
                .client
                .query_one("SELECT current_setting($1)", &[&name])
                .await?;
            facts.settings.insert(name.into(), value.try_get(0)?);
        }
        facts.settings.extend([
            ("index".into(), INDEX.into()),
            ("query".into(), postgres.query_text()),
        ]);
        postgres.facts = facts;
        Ok(postgres)
    }
}

#[async_trait(?Send)]
impl Engine for Postgres {
    fn facts(&self) -> EngineFacts {
        self.facts.clone()
    }

    async fn create(&self) -> Result<(), Fault> {
        let table = &self.table;
        let create = format!(
            r#"CREATE TABLE {table} (resource text COLLATE "C" NOT NULL, tags text[] COLLATE "C" NOT NULL)"#
        );
        match self.session().await?.client.batch_execute(&create).await {
            Err(error) if error.code() == Some(&SqlState::DUPLICATE_TABLE) => Err(exists(
                &format!("the table {table}"),
                &format!("run DROP TABLE {table}"),
            )),
            outcome => Ok(outcome?),
        }
    }

    async fn load(&self, corpus: &Corpus, progress: &ProgressBar) -> Result<(), Fault> {
        let (session, table) = (self.session().await?, &self.table);
        let sink = session
            .client
            .copy_in(&format!("COPY {table} FROM STDIN (FORMAT binary)"))
            .await?;
        let mut rows = pin!(BinaryCopyInWriter::new(
            sink,
            &[Type::TEXT, Type::TEXT_ARRAY]
        ));
        for (_, name, tags) in tagged(corpus) {
            rows.as_mut().write(&[&name, &tags]).await?;
            progress.inc(tags.len() as u64);
        }
        rows.finish().await?;
        for step in [
            format!("ALTER TABLE {table} ADD PRIMARY KEY (resource)"),
            format!("CREATE INDEX ON {table} {INDEX}"),
            format!("VACUUM ANALYZE {table}"),
        ] {
            session.client.batch_execute(&step).await?;
        }
        Ok(())
    }

    async fn size(&self) -> Result<Option<u64>, Fault> {
        let session = self.session().await?;
        let size = session
            .client
            .query_one(
                "SELECT pg_total_relation_size($1::text::regclass)",
                &[&self.table],
            )
            .await?;
        Ok(Some(size.try_get::<_, i64>(0)? as u64))
    }

    async fn connect(&self) -> Result<Box<dyn Connection>, Fault> {
        let (session, table) = (self.session().await?, &self.table);
        let add = format!(
            "INSERT INTO {table} AS t VALUES ($1, ARRAY[$2]) ON CONFLICT (resource) \
             DO UPDATE SET tags = array_append(t.tags, $2) WHERE $2 <> ALL (t.tags)"
        );
        let delete = format!(
            "UPDATE {table} SET tags = array_remove(tags, $2) WHERE resource = $1 AND $2 = ANY (tags)"
        );
        let (query, limit) = (
            self.query_text(),
            format!(
                "SET statement_timeout = {}",
                self.request_timeout.as_millis().max(1)
            ),
        );
        let (client, names) = (&session.client, &[Type::TEXT, Type::TEXT]);
        let ((), query, add, delete) = tokio::try_join!(
            client.batch_execute(&limit),
            client.prepare_typed(&query, &[Type::TEXT_ARRAY, Type::INT4]),
            client.prepare_typed(&add, names),
            client.prepare_typed(&delete, names),
        )?;
        Ok(Box::new(Prepared {
            session,
            query,
            add,
            delete,
        }))
    }

    async fn remove(&self) -> Result<(), Fault> {
        let session = self.session().await?;
        // An interrupted load, or a request that timed out, may still hold the table. The name is this run's alone.
        let stop_ours = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = $1 AND pid <> pg_backend_pid()";
        session
            .client
            .execute(stop_ours, &[&self.config.get_application_name()])
            .await?;
        Ok(session
            .client
            .batch_execute(&format!(
                "SET synchronous_commit = on; DROP TABLE IF EXISTS {}",
                self.table
            ))
            .await?)
    }

    fn process(&self) -> Option<&Process> {
        self.process.as_ref()
    }
}

fn parsed(url: &str) -> Result<Config, Fault> {
    // The library knows only `require`, under which the certificate is checked in full here.
    let url = url
        .replace("sslmode=verify-full", "sslmode=require")
        .replace("sslmode=verify-ca", "sslmode=require");
    let unread = |error| {
        let remedy = "write it like postgres://user:password@host:5432/database, and percent-encode the password";
        Fault::new(
            FaultKind::Engine,
            format!("`url` has an {}; {remedy}", Fault::from(error).detail),
        )
    };
    let mut config: Config = url.parse().map_err(unread)?;
    if config.get_password().is_none()
        && let Ok(password) = std::env::var("PGPASSWORD")
    {
        config.password(password);
    }
    Ok(config)
}

#[async_trait(?Send)]
impl Connection for Prepared {
    async fn query(
        &mut self,
        terms: &[&str],
        limit: Option<usize>,
    ) -> Result<Box<dyn Answer>, Fault> {
        let limit = limit
            .and_then(|limit| i32::try_from(limit).ok())
            .unwrap_or(i32::MAX);
        let row = self
            .session
            .client
            .query_one(&self.query, &[&terms, &limit])
            .await?;
        Ok(Box::new((row.try_get::<_, i64>(0)? as u64, row)))
    }

    async fn update(&mut self, change: Change<'_>) -> Result<(), Fault> {
        let statement = if change.present {
            &self.add
        } else {
            &self.delete
        };
        self.session
            .client
            .execute(statement, &[&change.resource, &change.tag])
            .await?;
        Ok(())
    }
}

impl Answer for (u64, Row) {
    fn count(&self) -> u64 {
        self.0
    }

    fn resources(&self, corpus: &Corpus) -> Result<Vec<ResourceId>, Fault> {
        let names: Option<Vec<&str>> = self.1.try_get(1)?;
        Ok(ids_of(corpus, &names.unwrap_or_default()))
    }
}
