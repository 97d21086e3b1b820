//! The routes that tell about the gateway.

use std::sync::Arc;

use axum::extract::State;
use axum::response::IntoResponse;
use axum::routing::get;
use axum::{Json, Router};
use gutentag_engine::Search;
use hyper::header::CONTENT_TYPE;

use super::reply::{self, Refusal, Reply};
use crate::api::{
    AUDIT_PATH, COUNTERS_PATH, FullCounters, FullInfo, HEALTH_PATH, INFO_PATH, METRICS_PATH,
};
use crate::metrics;
use crate::service::Service;

type Shared<E> = State<Arc<Service<E>>>;

pub fn router<E: Search>(service: Arc<Service<E>>) -> Router {
    Router::new()
        .route(INFO_PATH, get(info))
        .route(COUNTERS_PATH, get(counters))
        .route(AUDIT_PATH, get(audit))
        .route(METRICS_PATH, get(prometheus))
        .route(HEALTH_PATH, get(health))
        .with_state(service)
}

async fn info<E: Search>(State(service): Shared<E>) -> Json<FullInfo> {
    Json(service.info())
}

async fn counters<E: Search>(State(service): Shared<E>) -> Json<FullCounters> {
    Json(service.counters().await)
}

async fn audit<E: Search>(State(service): Shared<E>) -> Reply {
    match service.engine.audit().await {
        Ok(Some(audit)) => reply::json(&audit),
        Ok(None) => Refusal::bad("only a shared store makes audits; set `store`").into_reply(),
        Err(error) => Refusal::Store(error).into_reply(),
    }
}

async fn prometheus<E: Search>(State(service): Shared<E>) -> impl IntoResponse {
    let text = metrics::render(&service.counters().await);
    ([(CONTENT_TYPE, metrics::MEDIA_TYPE)], text)
}

async fn health<E: Search>(State(service): Shared<E>) -> Reply {
    match service.engine.ping().await {
        Ok(_) => reply::json(&serde_json::json!({"status": "ok"})),
        // Anyone may ask, so the store's error, which may name its hosts, is left to the queries.
        Err(_) => Refusal::Store(gutentag_engine::Error::Store(
            "any query will tell the cause".into(),
        ))
        .into_reply(),
    }
}
