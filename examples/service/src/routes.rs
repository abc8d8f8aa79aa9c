//! The endpoints: reads go through the cache, and writes invalidate it.

use std::time::Duration;

use adaptive_cache::{AdaptiveCache, Budget};
use axum::Router;
use axum::extract::{DefaultBodyLimit, Path, State};
use axum::http::StatusCode;
use axum::routing::{get, post};
use metrics_exporter_prometheus::PrometheusHandle;
use tokio::task::spawn_blocking;

use crate::backend::{Backend, Health};
use crate::database::{Database, tenant_of};
use crate::failure::Failure;

const MAX_NAME_BYTES: usize = 4_096;
/// How long a read waits for the database.
const DEADLINE: Duration = Duration::from_secs(2);

#[derive(Clone)]
pub struct Service {
    /// `None` is cached too, so that asking again for a missing product costs no query.
    pub cache: AdaptiveCache<i64, Option<String>>,
    /// The products whose names contain each text.
    pub searches: AdaptiveCache<String, String>,
    pub budget: Budget,
    pub backend: Backend,
    pub prometheus: PrometheusHandle,
}

pub fn router(service: Service) -> Router {
    Router::new()
        .route("/products/{id}", get(read).put(write).delete(delete))
        .route("/search/{text}", get(search))
        .route("/tenants/{tenant}/purge", post(purge))
        .route("/backend", get(backend_reads).put(set_health))
        .route("/metrics", get(metrics))
        .route("/report", get(report))
        .layer(DefaultBodyLimit::max(MAX_NAME_BYTES))
        .with_state(service)
}

/// However many requests miss a product together, there is one query, and its error answers them
/// all. It goes on if they run out of time, so a slow database still fills the cache. If the product
/// has expired within the grace, its old name stands in for the error.
async fn read(State(service): State<Service>, Path(id): Path<i64>) -> Result<String, Failure> {
    let load = service.cache.try_get_or_spawn(id, service.backend.name(id));
    let loaded = tokio::time::timeout(DEADLINE, load)
        .await
        .or(Err(Failure::TooSlow))?;
    let name = loaded.map_err(|shared| Failure::clone(&shared))?;
    Ok(name.ok_or(Failure::NotFound)? + "\n")
}

async fn search(
    State(service): State<Service>,
    Path(text): Path<String>,
) -> Result<String, Failure> {
    let (database, wanted) = (service.backend.database, text.clone());
    let query =
        async { Ok::<_, Failure>(spawn_blocking(move || database.search(&wanted)).await??) };
    let found = service
        .searches
        .try_get_or_insert_shared_with_async(&text, query)
        .await;
    found.map_err(|shared| Failure::clone(&shared))
}

/// Other tenants' loads in progress are still stored, and other requests run between its steps.
async fn purge(
    State(service): State<Service>,
    Path(tenant): Path<i64>,
) -> Result<StatusCode, Failure> {
    let matches = move |&id: &i64, _: &_| tenant_of(id) == tenant;
    // A task of its own, so that a client that hangs up does not leave the purge half done.
    tokio::spawn(async move { service.cache.invalidate_if_async(matches).await }).await?;
    Ok(StatusCode::NO_CONTENT)
}

async fn backend_reads(State(service): State<Service>) -> String {
    format!("{}\n", service.backend.reads())
}

async fn set_health(State(service): State<Service>, text: String) -> Result<StatusCode, Failure> {
    let (state, millis) = text.trim().split_once(' ').unwrap_or((text.trim(), "0"));
    let ("up" | "down", Ok(millis)) = (state, millis.parse()) else {
        return Err(Failure::BadHealth);
    };
    service.backend.set_health(Health {
        delay: Duration::from_millis(millis),
        is_down: state == "down",
    });
    Ok(StatusCode::NO_CONTENT)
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
        let changed = statement(&service.backend.database);
        service.cache.remove(&id);
        service.searches.clear_in_background();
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
    service.searches.run_pending_tasks();
    service.prometheus.render()
}

async fn report(State(service): State<Service>) -> String {
    format!("{}\n{}", service.budget.report(), service.cache.report())
}
