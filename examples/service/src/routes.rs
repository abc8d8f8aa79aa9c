//! The endpoints: reads go through the cache, and writes invalidate it.

use std::error::Error;

use adaptive_cache::AdaptiveCache;
use axum::Router;
use axum::extract::{DefaultBodyLimit, Path, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use metrics_exporter_prometheus::PrometheusHandle;
use tokio::task::spawn_blocking;

use crate::database::Database;

/// The cache is bounded in entries, so this bounds its memory.
const MAX_NAME_BYTES: usize = 4_096;

#[derive(Clone)]
pub struct Service {
    /// `None` is cached too, so that asking again for a missing product costs no query.
    pub cache: AdaptiveCache<i64, Option<String>>,
    pub database: Database,
    pub prometheus: PrometheusHandle,
}

pub fn router(service: Service) -> Router {
    Router::new()
        .route("/products/{id}", get(read).put(write).delete(delete))
        .route("/metrics", get(metrics))
        .route("/report", get(report))
        .layer(DefaultBodyLimit::max(MAX_NAME_BYTES))
        .with_state(service)
}

/// However many requests miss a product together, there is one query.
async fn read(State(service): State<Service>, Path(id): Path<i64>) -> Result<String, Failure> {
    let Service {
        cache, database, ..
    } = service;
    let query = async { Ok::<_, Failure>(spawn_blocking(move || database.name(id)).await??) };
    let name = cache.try_get_or_insert_with_async(&id, query).await?;
    Ok(name.ok_or(Failure::NotFound)? + "\n")
}

async fn write(
    State(service): State<Service>,
    Path(id): Path<i64>,
    name: String,
) -> Result<StatusCode, Failure> {
    change(service, id, move |database| database.set_name(id, &name)).await
}

async fn delete(
    State(service): State<Service>,
    Path(id): Path<i64>,
) -> Result<StatusCode, Failure> {
    change(service, id, move |database| database.delete(id)).await
}

/// Writes first and invalidates after. `remove` also outdates a load in progress, so a read that
/// saw the old row cannot put it back.
async fn change(
    service: Service,
    id: i64,
    statement: impl FnOnce(&Database) -> rusqlite::Result<usize> + Send + 'static,
) -> Result<StatusCode, Failure> {
    // Both in one task: a client that hangs up cancels this future, but not the task.
    let task = spawn_blocking(move || {
        let changed = statement(&service.database);
        service.cache.remove(&id);
        changed
    });
    match task.await?? {
        0 => Err(Failure::NotFound),
        _ => Ok(StatusCode::NO_CONTENT),
    }
}

async fn metrics(State(service): State<Service>) -> String {
    // Without this, the figures could be a second old.
    service.cache.run_pending_tasks();
    service.prometheus.render()
}

async fn report(State(service): State<Service>) -> String {
    service.cache.report().to_string()
}

enum Failure {
    NotFound,
    Internal(String),
}

impl<E: Error> From<E> for Failure {
    fn from(error: E) -> Self {
        Self::Internal(error.to_string())
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        match self {
            Self::NotFound => (StatusCode::NOT_FOUND, "no such product\n".to_owned()),
            Self::Internal(cause) => (
                StatusCode::INTERNAL_SERVER_ERROR,
                format!("the database failed: {cause}\n"),
            ),
        }
        .into_response()
    }
}
