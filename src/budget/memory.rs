//! How much memory the process may use.
//!
//! On Linux, the formats are those of the kernel's `filesystems/proc.rst`, `admin-guide/cgroup-v2.rst` and
//! `admin-guide/cgroup-v1/memory.rst`.

use std::io;
use std::path::{Component, Path};

type Read<'a> = &'a dyn Fn(&Path) -> io::Result<Vec<u8>>;

fn text(read: Read<'_>, path: impl AsRef<Path>) -> io::Result<String> {
    Ok(String::from_utf8_lossy(&read(path.as_ref())?).into_owned())
}

/// In bytes: the least of the `machine`'s memory and of every limit that can be seen.
pub(super) fn available(read: Read<'_>, machine: Option<u64>) -> io::Result<u64> {
    // Some containers show their own size here, and not the machine's.
    let meminfo = text(read, "/proc/meminfo").unwrap_or_default();
    let total = field(&meminfo, "MemTotal:").map(|kibibytes| kibibytes.saturating_mul(1_024));
    let [groups, mounts] = ["cgroup", "mountinfo"]
        .map(|name| text(read, Path::new("/proc/self").join(name)).unwrap_or_default());
    let limits = mounts
        .lines()
        .filter_map(|mount| lowest_limit(read, mount, &groups));
    // Version 1 says "no limit" with a number near 2^63.
    let lowest = limits
        .chain(total)
        .chain(machine)
        .filter(|&bytes| bytes < 1 << 62)
        .min();
    lowest.ok_or_else(|| {
        let reason = "the system gives neither the size of its memory nor a limit on it";
        io::Error::new(io::ErrorKind::Unsupported, reason)
    })
}

/// The number after `name` on the line that starts with it.
fn field(text: &str, name: &str) -> Option<u64> {
    let mut lines = text.lines().map(str::split_whitespace);
    lines.find_map(|mut words| {
        words
            .next()
            .filter(|&word| word == name)
            .and(words.next())?
            .parse()
            .ok()
    })
}

/// That of the process's cgroup and those above it, if `mount` has the memory controller.
fn lowest_limit(read: Read<'_>, mount: &str, groups: &str) -> Option<u64> {
    let has_memory = |list: &str| list.split(',').any(|item| item == "memory");
    let (place, filesystem) = mount.split_once(" - ")?;
    let (files, is_its_hierarchy): (&[&str], fn(&str) -> bool) =
        match Vec::from_iter(filesystem.split(' '))[..] {
            ["cgroup2", ..] => (&["memory.max", "memory.high"], str::is_empty),
            ["cgroup", _, options] if has_memory(options) => {
                (&["memory.limit_in_bytes", "memory.stat"], has_memory)
            }
            _ => return None,
        };
    let group = groups.lines().find_map(|line| {
        let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
        is_its_hierarchy(controllers).then_some(Path::new(path))
    })?;
    let mut paths = place.split(' ').skip(3).map(unescape);
    let (root, mount_point) = (paths.next()?, paths.next()?);
    // A container may have only its own part of the hierarchy mounted.
    let below = group.strip_prefix(root).ok()?;
    let is_inside = !below.components().any(|part| part == Component::ParentDir);
    let limit = |group| {
        let folder = Path::new(&mount_point).join(group);
        let texts = files
            .iter()
            .filter_map(|file| text(read, folder.join(file)).ok());
        // That field has the limits of groups above the mounted part, such as an ECS task's.
        let limit = |text: String| {
            text.trim()
                .parse()
                .ok()
                .or(field(&text, "hierarchical_memory_limit"))
        };
        texts.filter_map(limit).min()
    };
    below
        .ancestors()
        .filter(|_| is_inside)
        .filter_map(limit)
        .min()
}

fn unescape(path: &str) -> String {
    let escapes = [
        ("\\040", " "),
        ("\\011", "\t"),
        ("\\012", "\n"),
        ("\\134", "\\"),
    ];
    (escapes.into_iter()).fold(path.to_owned(), |path, (escape, character)| {
        path.replace(escape, character)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const MACHINE: u64 = 8_000 * 1_024;
    const V2: &str =
        "30 25 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate";

    fn given(groups: &str, mounts: &str, files: &[(&str, &str)]) -> u64 {
        let proc = [
            ("/proc/meminfo", "MemTotal:    8000 kB\nMemFree: 10 kB\n"),
            ("/proc/self/cgroup", groups),
            ("/proc/self/mountinfo", mounts),
        ];
        available(
            &|path| {
                let file = proc
                    .iter()
                    .chain(files)
                    .find(|file| Path::new(file.0) == path);
                Ok(file.ok_or(io::ErrorKind::NotFound)?.1.into())
            },
            None,
        )
        .unwrap()
    }

    #[test]
    fn version_2_takes_the_lowest_limit_on_the_way_up() {
        let limits = |own, parent| {
            let files = [
                ("/sys/fs/cgroup/a:b/c/memory.max", own),
                ("/sys/fs/cgroup/a:b/memory.max", parent),
            ];
            given("0::/a:b/c\n", V2, &files)
        };
        assert_eq!(
            [limits("5000\n", "7000\n"), limits("max\n", "7000\n")],
            [5_000, 7_000]
        );
        assert_eq!(
            [limits("max\n", "max\n"), limits("99999999999\n", "")],
            [MACHINE; 2]
        );
    }

    #[test]
    fn a_cgroup_namespace_has_its_limit_at_the_mount_point() {
        let files = [("/sys/fs/cgroup/memory.max", "4096\n")];
        assert_eq!(given("0::/\n", V2, &files), 4_096);
        assert_eq!(given("0::/../other\n", V2, &files), MACHINE);
    }

    #[test]
    fn version_1_is_found_beside_version_2_and_under_any_root() {
        let mounts = format!(
            "{V2}\n33 30 0:30 /docker/1 /cg/cpu rw - cgroup cgroup rw,cpu\n\
             36 30 0:33 /docker/1 /cg/my\\040memory rw - cgroup cgroup rw,pids,memory"
        );
        let groups = "5:cpu:/docker/1\n4:pids,memory:/docker/1/job\n0::/\n";
        let limit = |text| {
            given(
                groups,
                &mounts,
                &[("/cg/my memory/memory.limit_in_bytes", text)],
            )
        };
        assert_eq!(
            [limit("6000\n"), limit("9223372036854771712\n")],
            [6_000, MACHINE]
        );
    }

    #[test]
    fn a_limit_at_which_the_process_is_throttled_counts() {
        let files = [
            ("/sys/fs/cgroup/memory.max", "max\n"),
            ("/sys/fs/cgroup/memory.high", "3000\n"),
        ];
        assert_eq!(given("0::/\n", V2, &files), 3_000);
    }

    #[test]
    fn version_1_has_the_limit_of_a_group_that_is_not_mounted() {
        let mounts = "36 30 0:33 /ecs/task/box /cg ro - cgroup cgroup rw,memory";
        let stat = "cache 10\nhierarchical_memsw_limit 1\nhierarchical_memory_limit 2000\ntotal_cache 10\n";
        let files = [
            ("/cg/memory.limit_in_bytes", "9223372036854771712\n"),
            ("/cg/memory.stat", stat),
        ];
        assert_eq!(given("4:memory:/ecs/task/box\n", mounts, &files), 2_000);
    }

    #[test]
    fn each_source_serves_without_the_others_and_none_is_an_error() {
        assert_eq!(given("", "nonsense", &[]), MACHINE);
        let hidden: Read<'_> = &|_| Err(io::ErrorKind::PermissionDenied.into());
        assert_eq!(available(hidden, Some(9_000)).unwrap(), 9_000);
        let only_cgroup: Read<'_> = &|path| match path.to_str() {
            Some("/proc/self/cgroup") => Ok("0::/\n".into()),
            Some("/proc/self/mountinfo") => Ok(V2.into()),
            Some("/sys/fs/cgroup/memory.max") => Ok("4096\n".into()),
            _ => hidden(path),
        };
        assert_eq!(available(only_cgroup, Some(9_000)).unwrap(), 4_096);
        let error = available(hidden, None).unwrap_err();
        assert!(error.to_string().contains("size of its memory"));
    }
}
