use std::fs::File;
use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::user::User;

pub(crate) const SCENARIO: &str = "name = 'plain'
traffic = { store = 'db', workload = 'uniform', requests = 9 }
stores.db.type = 'kv'
";

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn a_scenario_may_be_compressed_or_piped() {
    let (start, end) = SCENARIO.split_at(20);
    let members = [gzip(start), gzip(end)].concat();
    let user = User::new()
        .with("s.toml", SCENARIO)
        .with("s.gz", &members)
        .with("cut.gz", &members[..members.len() - 1]);
    let printed = |arguments| {
        let piped = File::open(user.path("s.gz")).unwrap();
        let output = user.command(arguments).stdin(piped).output().unwrap();
        String::from_utf8(output.stdout).unwrap()
    };
    let expected = printed("run s.toml");
    assert!(expected.starts_with("plain\n"));
    assert_eq!([printed("run s.gz"), printed("run -")], [&*expected; 2]);
    user.fails("run cut.gz", "cut off");
}
