//! An HTTP service that caches a SQLite database of products. See README.md for a tour.

mod backend;
mod database;
mod failure;
mod restart;
mod routes;

use std::error::Error;
use std::ffi::{OsStr, OsString};
use std::net::Ipv4Addr;
use std::num::NonZeroU64;
use std::path::Path;
use std::process::ExitCode;
use std::str::FromStr;
use std::time::Duration;

use adaptive_cache::{AdaptiveCache, Budget};
use metrics_exporter_prometheus::PrometheusBuilder;
use tokio::net::TcpListener;

use crate::backend::Backend;
use crate::database::Database;
use crate::routes::Service;

const USAGE: &str = "usage: adaptive-cache-service DATABASE [PORT [LIFETIME_IN_MILLISECONDS]]";
const DEFAULT_PORT: u16 = 3000;
/// Bounds how long a write that bypasses the service goes unseen, while the database is well.
const DEFAULT_LIFETIME: Duration = Duration::from_secs(300);
/// How much longer a product is served while the database is not.
const GRACE: Duration = Duration::from_secs(3_600);
const RELOAD_TIMEOUT: Duration = Duration::from_secs(10);
/// Small, so that the caches fill in a tour. A real service might use `Budget::of_memory(0.25)`.
const MEMORY: usize = 384 << 10;

#[tokio::main]
async fn main() -> ExitCode {
    match serve().await {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}

fn number<T: FromStr>(argument: &OsStr, rule: &str) -> Result<T, String> {
    let number = argument.to_str().and_then(|text| text.parse().ok());
    number.ok_or_else(|| format!("{rule}, not {argument:?}"))
}

async fn serve() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    // Or `--help` would be the name of a new database.
    let is_path = |path: &&OsString| !path.as_encoded_bytes().starts_with(b"-");
    let path = arguments
        .first()
        .filter(is_path)
        .filter(|_| arguments.len() <= 3);
    let path = Path::new(path.ok_or(USAGE)?);
    let port = arguments.get(1).map_or(Ok(DEFAULT_PORT), |port| {
        number(port, "the port must be from 0 to 65535")
    })?;
    let lifetime = arguments.get(2).map_or(Ok(DEFAULT_LIFETIME), |millis| {
        number(
            millis,
            "the lifetime must be a number of milliseconds above 0",
        )
        .map(|millis: NonZeroU64| Duration::from_millis(millis.get()))
    })?;
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))
        .await
        .map_err(|error| format!("cannot listen on port {port}: {error}"))?;
    let database =
        Database::open(path).map_err(|error| format!("cannot open {}: {error}", path.display()))?;

    let prometheus = PrometheusBuilder::new().install_recorder()?;
    let backend = Backend::new(database);
    let reloads = backend.clone();
    let budget = Budget::new(MEMORY);
    let cache = AdaptiveCache::builder(usize::MAX)
        .name("products")
        .snapshot_schema("products-1")
        .weigh_memory(|_, name: &Option<String>| name.as_ref().map_or(0, String::capacity))
        .budget(&budget)
        .min_share(MEMORY / 8)
        .time_to_live(lifetime)
        .refresh_after_async(lifetime * 3 / 4, move |id, _| reloads.clone().name(id))
        .reload_timeout(RELOAD_TIMEOUT)
        .jitter(0.2)
        .stale_if_error(GRACE)
        .advise_capacity()
        .executor(tokio::runtime::Handle::current())
        .build()?;
    let searches = AdaptiveCache::builder(usize::MAX)
        .name("searches")
        .weigh_memory(|text: &String, found: &String| text.capacity() + found.capacity())
        .budget(&budget)
        .time_to_live(lifetime)
        .build()?;

    let snapshot = restart::snapshot_beside(path);
    restart::restore(&cache, &snapshot);
    let stop = restart::stop_signal()?;

    println!("listening on http://{}", listener.local_addr()?);
    let service = Service {
        cache: cache.clone(),
        searches,
        budget,
        backend,
        prometheus,
    };
    let server = axum::serve(listener, routes::router(service));
    server.with_graceful_shutdown(stop).await?;
    eprintln!("saved {} products", cache.save_to(snapshot)?.entries);
    Ok(())
}
