//! The `adaptive-cache` command: what the cache would do for a trace or a workload.

mod advise;
mod arguments;
mod capacity;
mod comparison;
// Modules with a path are the library's own, which are not worth a public name.
#[path = "../../sim/trace/values/duration.rs"]
mod duration;
mod failure;
mod names;
mod objective;
mod output;
#[path = "../../sim/printable.rs"]
mod printable;
mod progress;
mod reading;
mod replay;
mod run;
mod simulate;
#[path = "../../sim/trace/spelling.rs"]
mod spelling;
mod survey;
mod workloads;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use clap_complete::Shell;

/// Shows what the adaptive cache, and each fixed eviction policy, would do for your requests.
#[derive(Parser)]
#[command(name = "adaptive-cache", version)]
#[command(after_help = "Examples:
  adaptive-cache advise access.log
  adaptive-cache replay access.log --capacity 1k,10k,100k
  adaptive-cache simulate zipfian --capacity 3000")]
enum Command {
    /// Say how large a cache should be for your log, and what it would gain
    #[command(after_help = "Examples:
  adaptive-cache advise access.log.gz --html advice.html
  adaptive-cache advise events.jsonl --key-column request.url --objective cost
  adaptive-cache advise dns.log --key-pattern 'query\\[A\\] (\\S+)'
  redis-cli monitor | head -n 1000000 | adaptive-cache advise -")]
    Advise(advise::Args),
    /// Play trace files against the cache and count its hits
    #[command(after_help = "Examples:
  adaptive-cache replay access.log.gz --capacity 64MiB,1GiB --html report.html
  adaptive-cache replay events.jsonl --key-column request.url --capacity 5k --objective cost
  cut -f2 visits.tsv | adaptive-cache replay - --capacity 5k --policy adaptive,lru")]
    Replay(replay::Args),
    /// Play a synthetic workload against the cache and count its hits
    #[command(after_help = "Examples:
  adaptive-cache simulate zipfian:exponent=0.8 --capacity 3000
  adaptive-cache simulate variable-size --capacity 1MB --objective weight")]
    Simulate(simulate::Args),
    /// Compare the cache with the best fixed policy on every workload
    #[command(after_help = "Examples:
  adaptive-cache survey
  adaptive-cache survey loop zipfian --capacity 500 --requests 100k --policy lru,arc")]
    Survey(survey::Args),
    /// Run a system of caches and stores described in a file, in virtual time
    #[command(after_help = "Examples:
  adaptive-cache run --starter > mine.toml
  adaptive-cache run mine.toml --html report.html")]
    Run(run::Args),
    /// List the synthetic workloads, or show the parameters of one
    #[command(after_help = "Examples:
  adaptive-cache workloads
  adaptive-cache workloads zipfian")]
    Workloads(workloads::Args),
    /// Print a script that completes this command in a shell
    #[command(after_help = "Examples:
  adaptive-cache completions bash > ~/.local/share/bash-completion/completions/adaptive-cache
  adaptive-cache completions fish > ~/.config/fish/completions/adaptive-cache.fish")]
    Completions { shell: Shell },
}

fn main() -> ExitCode {
    let outcome = match Command::try_parse() {
        Ok(Command::Advise(args)) => advise::run(&args),
        Ok(Command::Replay(args)) => replay::run(&args),
        Ok(Command::Simulate(args)) => simulate::run(&args),
        Ok(Command::Survey(args)) => survey::run(&args),
        Ok(Command::Run(args)) => run::run(&args),
        Ok(Command::Workloads(args)) => workloads::run(&args),
        Ok(Command::Completions { shell }) => print_completions(shell),
        Err(error) => return failure::report_usage(&error),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure::report(&failure),
    }
}

fn print_completions(shell: Shell) -> Result<(), failure::Failure> {
    // The generator panics if it cannot write, as into a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(
        shell,
        &mut Command::command(),
        "adaptive-cache",
        &mut script,
    );
    output::print(&String::from_utf8_lossy(&script))
}
