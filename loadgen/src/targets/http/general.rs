//! HTTP through reqwest, for TLS, HTTP/2, proxies, redirects and control calls.

use std::error::Error;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use gutentag_reports::result::Traffic;
use reqwest::redirect::Policy;
use reqwest::{Certificate, ClientBuilder, Identity, Proxy};
use serde::de::DeserializeOwned;
use tower::util::MapResponseLayer;

use super::site::{Site, Sites, refusal};
use super::{Body, MAX_BODY_BYTES, Message, connect_fault_kind};
use crate::failure::Outcome;
use crate::scenario::{HttpVersion, Tls};
use crate::targets::driver::{Fault, FaultKind};

/// Clones share one pool of connections.
#[derive(Clone)]
pub struct General {
    client: reqwest::Client,
    connections_opened: Arc<AtomicU64>,
}

impl General {
    pub fn new(sites: &Sites) -> Outcome<Self> {
        // It fails only if a provider is already there.
        #[expect(
            deprecated,
            reason = "ring has no post-quantum key exchange, but is far lighter to build"
        )]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let (options, connections_opened) = (&sites.options, Arc::new(AtomicU64::new(0)));
        let opened = Arc::clone(&connections_opened);
        let count = move |connection| {
            opened.fetch_add(1, Relaxed);
            connection
        };
        // Left alone, reqwest would obey HTTP_PROXY, follow redirects and retry.
        let mut builder = reqwest::Client::builder()
            .no_proxy()
            .redirect(if options.redirects == 0 {
                Policy::none()
            } else {
                Policy::limited(options.redirects as usize)
            })
            .referer(false)
            .retry(reqwest::retry::never())
            .connector_layer(MapResponseLayer::new(count));
        builder = match options.http {
            HttpVersion::One => builder.http1_only(),
            HttpVersion::Two => builder.http2_prior_knowledge(),
        };
        if let Some(proxy) = &sites.proxy {
            builder = builder.proxy(
                Proxy::all(proxy)
                    .map_err(|_| refusal("proxy", "write it like http://host:3128"))?,
            );
        }
        let mut urls = sites
            .each
            .iter()
            .map(|site| &site.origin)
            .chain(&sites.proxy);
        let may_use_tls = options.redirects > 0 || urls.any(|url| url.starts_with("https"));
        // With no authorities at all, a machine that has none installed can still speak plain HTTP.
        builder = if may_use_tls {
            with_tls(builder, &options.tls)?
        } else {
            builder.tls_certs_only([])
        };
        let client = builder.build().map_err(|error| {
            refusal(
                "tls",
                &format!(
                    "{}; check `ca`, `certificate` and `key`",
                    fault(error).detail
                ),
            )
        })?;
        Ok(Self {
            client,
            connections_opened,
        })
    }

    pub fn take_connections_opened(&self) -> u64 {
        self.connections_opened.swap(0, Relaxed)
    }

    /// Gives the reply's status. Only bodies can be counted in `traffic`.
    pub async fn exchange(
        &self,
        site: &Site,
        message: &Message,
        body: &mut Body,
        traffic: &mut Traffic,
    ) -> Result<u16, Fault> {
        let url = [site.origin.as_str(), &message.path].concat();
        let mut request = self
            .client
            .request(message.method.clone(), url)
            .headers(site.headers.clone());
        if !message.body.is_empty() {
            request = request.body(message.body.clone());
        }
        let mut reply = request.send().await.map_err(fault)?;
        traffic.bytes_sent += message.body.len() as u64;
        while let Some(bytes) = reply.chunk().await.map_err(fault)? {
            traffic.bytes_received += bytes.len() as u64;
            body.push(&bytes);
        }
        Ok(reply.status().as_u16())
    }

    /// Gets JSON from `path` under the site's own.
    pub async fn get<T: DeserializeOwned>(
        &self,
        site: &Site,
        path: &str,
        patience: Duration,
    ) -> Result<T, Fault> {
        let message = Message {
            path: [site.path.trim_end_matches('/'), path].concat(),
            ..Message::default()
        };
        let (mut body, mut traffic) = (Body::default(), Traffic::default());
        body.restart(MAX_BODY_BYTES);
        match tokio::time::timeout(
            patience,
            self.exchange(site, &message, &mut body, &mut traffic),
        )
        .await
        {
            Err(_) => Err(Fault::new(
                FaultKind::Timeout,
                format!("no reply in {patience:?}"),
            )),
            Ok(Err(fault)) => Err(fault),
            Ok(Ok(200)) => serde_json::from_slice(&body.bytes)
                .map_err(|error| Fault::new(FaultKind::BadReply, error.to_string())),
            Ok(Ok(status)) => Err(Fault::new(
                FaultKind::Status(status),
                format!("status {status}"),
            )),
        }
    }
}

fn with_tls(mut builder: ClientBuilder, tls: &Tls) -> Outcome<ClientBuilder> {
    let read = |option, path: &Path| {
        std::fs::read(path).map_err(|error| {
            refusal(
                option,
                &format!("{}: {error}; name a PEM file", path.display()),
            )
        })
    };
    if let Some(path) = &tls.ca {
        let authorities = Certificate::from_pem_bundle(&read("tls.ca", path)?)
            .ok()
            .filter(|found| !found.is_empty());
        let problem = || {
            refusal(
                "tls.ca",
                &format!("{} holds no certificate; name a PEM file", path.display()),
            )
        };
        builder = builder.tls_certs_only(authorities.ok_or_else(problem)?);
    }
    if let Some(path) = &tls.certificate {
        let key = tls
            .key
            .as_ref()
            .map(|path| read("tls.key", path))
            .transpose()?;
        let pem = [read("tls.certificate", path)?, key.unwrap_or_default()].join(&b'\n');
        let problem = |_| {
            refusal(
                "tls.certificate",
                "give a PEM certificate, with its unencrypted key in it or in `key`",
            )
        };
        builder = builder.identity(Identity::from_pem(&pem).map_err(problem)?);
    }
    Ok(builder.tls_danger_accept_invalid_certs(tls.insecure))
}

fn fault(error: reqwest::Error) -> Fault {
    let error = error.without_url();
    let causes = || {
        std::iter::successors(Some(&error as &(dyn Error + 'static)), |&error| {
            error.source()
        })
    };
    let kind = if error.is_connect() {
        causes()
            .find_map(|cause| cause.downcast_ref())
            .map_or(FaultKind::Connect, connect_fault_kind)
    } else if error.is_redirect() || error.is_builder() {
        FaultKind::BadReply
    } else {
        FaultKind::Closed
    };
    // The outer errors say only that a request failed.
    Fault::new(
        kind,
        causes().last().map(ToString::to_string).unwrap_or_default(),
    )
}
